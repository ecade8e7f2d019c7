;; Poly1305 (Bernstein, 2005; RFC 8439): a polynomial in r, modulo p = 2^130 - 5.
;;
;; The sum is h0 + 2^64 h1 + 2^128 h2 with h2 at most 6, and r is r0 + 2^64 r1. Clamping leaves each
;; half of r below 2^60, so no sum of products overflows, and makes r1 a multiple of 4, so that
;; 2^128 r1 = 2^130 (r1 / 4) = 5 (r1 / 4) modulo p.

;; The first half of a key, as r0 and r1.
(func $poly1305_clamp untrusted (param $key i32) (result s64 s64)
  (s64.and (s64.load (local.get $key)) (s64.const 0x0ffffffc0fffffff))
  (s64.and (s64.load offset=8 (local.get $key)) (s64.const 0x0ffffffc0ffffffc)))

;; h r + m, partly reduced. A wide operator takes and gives its low half first, and takes the
;; operands that are not written under it from the stack. r is the first factor, which on x86-64 must
;; pass through one fixed register: that costs a constant less than it would the sum.
(func $poly1305_step untrusted
  (param $h0 s64) (param $h1 s64) (param $h2 s64) (param $r0 s64) (param $r1 s64)
  (param $m0 s64) (param $m1 s64) (param $m2 s64) (result s64 s64 s64)
  (local $folded s64) (local $low s64) (local $middle s64) (local $top s64) (local $carry s64)
  (local.set $folded (s64.add (local.get $r1) (s64.shr_u (local.get $r1) (s64.const 2))))
  ;; The terms of weight 2^64 and 2^128.
  (s64.mul (local.get $h2) (local.get $folded)) (s64.mul (local.get $h2) (local.get $r0))
  (s64.add128 (local.get $m1) (s64.const 0))
  (s64.add128 (s64.mul_wide_u (local.get $r1) (local.get $h0)))
  (s64.add128 (s64.mul_wide_u (local.get $r0) (local.get $h1)))
  (local.set $top) (local.set $middle)
  ;; The terms of weight 1, and five times all that lies above 2^130.
  (s64.mul_wide_u (local.get $r0) (local.get $h0))
  (s64.add128 (local.get $m0) (s64.const 0))
  (s64.add128 (s64.mul_wide_u (local.get $folded) (local.get $h1)))
  (s64.add128
    (s64.add (s64.and (local.get $top) (s64.const -4)) (s64.shr_u (local.get $top) (s64.const 2)))
    (s64.const 0))
  (local.set $carry) (local.set $low)
  (local.get $low)
  (s64.add128
    (local.get $middle) (s64.and (local.get $top) (s64.const 3))
    (local.get $carry) (local.get $m2)))

;; Takes the whole blocks of a message into a sum.
(func $poly1305_blocks untrusted
  (param $h0 s64) (param $h1 s64) (param $h2 s64) (param $r0 s64) (param $r1 s64) (param $msg i32) (param $len i32)
  (result s64 s64 s64)
  (local $end i32)
  (local.set $end (i32.add (local.get $msg) (i32.and (local.get $len) (i32.const -16))))
  (if (i32.ne (local.get $msg) (local.get $end))
    (then
      (loop $blocks
        (call $poly1305_step
          (local.get $h0) (local.get $h1) (local.get $h2) (local.get $r0) (local.get $r1)
          (s64.load (local.get $msg)) (s64.load offset=8 (local.get $msg)) (s64.const 1))
        (local.set $h2) (local.set $h1) (local.set $h0)
        (local.set $msg (i32.add (local.get $msg) (i32.const 16)))
        (br_if $blocks (i32.ne (local.get $msg) (local.get $end))))))
  (local.get $h0) (local.get $h1) (local.get $h2))

;; The tag of a sum, as two words. `s` is the second half of the key.
(func $poly1305_finish untrusted
  (param $h0 s64) (param $h1 s64) (param $h2 s64) (param $r0 s64) (param $r1 s64) (param $s0 s64) (param $s1 s64)
  (result s64 s64)
  (local $carry s64) (local $excess s64)
  ;; A step multiplies before it adds, so the last block still lacks its factor.
  (call $poly1305_step
    (local.get $h0) (local.get $h1) (local.get $h2) (local.get $r0) (local.get $r1)
    (s64.const 0) (s64.const 0) (s64.const 0))
  (local.set $h2) (local.set $h1) (local.set $h0)
  ;; Now h < 2 p, and h >= p exactly if h + 5 reaches 2^130. To subtract p modulo 2^128, add 5.
  (s64.add128 (local.get $h0) (s64.const 0) (s64.const 5) (s64.const 0))
  (local.set $carry) (drop)
  (s64.add128 (local.get $h1) (local.get $h2) (local.get $carry) (s64.const 0))
  (local.set $excess (s64.mul (s64.shr_u (s64.const 2)) (s64.const 5))) (drop)
  (s64.add128 (local.get $h0) (local.get $h1) (local.get $excess) (s64.const 0))
  (s64.add128 (local.get $s0) (local.get $s1)))
