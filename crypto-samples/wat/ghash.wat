;; GHASH (NIST SP 800-38D), computed as POLYVAL on reversed bytes (RFC 8452, appendix A).
;;
;; A sum here still lacks its last factor H, so a step is `sum H + block`. A run of n blocks is
;; `sum H^n + block H^(n - 1) + … + block`, whose products are added up before one reduction. Each
;; product is Karatsuba's: low halves, high halves, and the two "folds" low ^ high.
;;
;; A state holds, after its round keys:
;;
;;   224 + 32 n   H^n and then its fold, for n from 1 to 16
;;   768          the folds of H^8 and H^6, of H^4 and H^2

(import "ctwasm:crypto/v1" "clmul_low" (func $clmul_low untrusted (param s128 s128) (result s128)))
(import "ctwasm:crypto/v1" "clmul_high" (func $clmul_high untrusted (param s128 s128) (result s128)))

(func $reverse untrusted (param $x s128) (result s128)
  (s8x16.shuffle 15 14 13 12 11 10 9 8 7 6 5 4 3 2 1 0 (local.get $x) (local.get $x)))

(func $swap_halves untrusted (param $x s128) (result s128)
  (s8x16.shuffle 8 9 10 11 12 13 14 15 0 1 2 3 4 5 6 7 (local.get $x) (local.get $x)))

(func $fold untrusted (param $x s128) (result s128)
  (s128.xor (local.get $x) (call $swap_halves (local.get $x))))

;; The fold of a in the low half, and that of b in the high half.
(func $fold_two untrusted (param $a s128) (param $b s128) (result s128)
  (s128.xor
    (s8x16.shuffle 0 1 2 3 4 5 6 7 16 17 18 19 20 21 22 23 (local.get $a) (local.get $b))
    (s8x16.shuffle 8 9 10 11 12 13 14 15 24 25 26 27 28 29 30 31 (local.get $a) (local.get $b))))

;; a x^-64 + b, modulo x^128 + x^127 + x^126 + x^121 + 1.
(func $ghash_shift untrusted (param $a s128) (param $b s128) (result s128)
  (s128.xor
    (s128.xor (local.get $b) (call $swap_halves (local.get $a)))
    (call $clmul_low (local.get $a) (s128.const i64x2 0xc200000000000000 0))))

(func $ghash_reduce untrusted (param $low s128) (param $folds s128) (param $high s128) (result s128)
  (call $ghash_shift
    (call $ghash_shift (local.get $low)
      (s128.xor (local.get $folds) (s128.xor (local.get $low) (local.get $high))))
    (local.get $high)))

;; Where H^n lies, less 224.
(func $ghash_power untrusted (param $state i32) (param $n i32) (result i32)
  (i32.add (local.get $state) (i32.shl (local.get $n) (i32.const 5))))

;; Adds x times a power of H to three sums of products.
(func $ghash_add untrusted
  (param $low s128) (param $folds s128) (param $high s128) (param $x s128) (param $power i32)
  (result s128 s128 s128)
  (local $h s128)
  (local.set $h (s128.load offset=224 (local.get $power)))
  (s128.xor (local.get $low) (call $clmul_low (local.get $x) (local.get $h)))
  (s128.xor (local.get $folds)
    (call $clmul_low (call $fold (local.get $x)) (s128.load offset=240 (local.get $power))))
  (s128.xor (local.get $high) (call $clmul_high (local.get $x) (local.get $h))))

;; The three products of x and a power of H.
(func $ghash_times untrusted (param $x s128) (param $power i32) (result s128 s128 s128)
  (local $h s128)
  (local.set $h (s128.load offset=224 (local.get $power)))
  (call $clmul_low (local.get $x) (local.get $h))
  (call $clmul_low (call $fold (local.get $x)) (s128.load offset=240 (local.get $power)))
  (call $clmul_high (local.get $x) (local.get $h)))

(func $ghash_keep_power untrusted (param $power i32) (param $h s128)
  (s128.store offset=224 (local.get $power) (local.get $h))
  (s128.store offset=240 (local.get $power) (call $fold (local.get $h))))

;; Fills in the state's table, from the encryption of zeros.
(func $ghash_expand untrusted (param $state i32) (param $h s128)
  (local $carries s128) (local $n i32) (local $half i32)
  ;; POLYVAL's key is H times x.
  (local.set $h (call $reverse (local.get $h)))
  (local.set $carries (call $swap_halves (s64x2.shr_s (local.get $h) (i32.const 63))))
  (call $ghash_keep_power (call $ghash_power (local.get $state) (i32.const 1))
    (s128.xor
      (s128.xor (s64x2.shl (local.get $h) (i32.const 1)) (s128.and (local.get $carries) (s128.const i64x2 1 1)))
      (s128.and (call $swap_halves (local.get $carries)) (s128.const i64x2 0 0xc200000000000000))))
  (local.set $n (i32.const 2))
  (loop $powers
    (local.set $half (i32.shr_u (local.get $n) (i32.const 1)))
    (call $ghash_keep_power (call $ghash_power (local.get $state) (local.get $n))
      (call $ghash_reduce
        (call $ghash_times
          (s128.load offset=224 (call $ghash_power (local.get $state) (local.get $half)))
          (call $ghash_power (local.get $state) (i32.sub (local.get $n) (local.get $half))))))
    (br_if $powers (i32.le_u (local.tee $n (i32.add (local.get $n) (i32.const 1))) (i32.const 16))))
  (s128.store offset=768 (local.get $state)
    (call $fold_two (s128.load offset=480 (local.get $state)) (s128.load offset=416 (local.get $state))))
  (s128.store offset=784 (local.get $state)
    (call $fold_two (s128.load offset=352 (local.get $state)) (s128.load offset=288 (local.get $state)))))

;; Takes bytes into a sum, padded with zeros to whole blocks, in runs of up to 16 blocks.
(func $ghash untrusted (param $sum s128) (param $msg i32) (param $len i32) (param $state i32) (result s128)
  (local $low s128) (local $folds s128) (local $high s128) (local $power i32)
  (loop $runs
    (if (i32.eqz (local.get $len)) (then (return (local.get $sum))))
    (local.set $power
      (call $ghash_power (local.get $state)
        (i32.shr_u (i32.add (call $min (local.get $len) (i32.const 256)) (i32.const 15)) (i32.const 4))))
    (local.set $low (local.tee $folds (local.tee $high (s128.const i64x2 0 0))))
    (loop $blocks
      (call $ghash_add (local.get $low) (local.get $folds) (local.get $high) (local.get $sum) (local.get $power))
      (local.set $high) (local.set $folds) (local.set $low)
      (if (i32.ge_u (local.get $len) (i32.const 16))
        (then
          (local.set $sum (call $reverse (s128.load (local.get $msg))))
          (local.set $msg (i32.add (local.get $msg) (i32.const 16)))
          (local.set $len (i32.sub (local.get $len) (i32.const 16)))
          (local.set $power (i32.sub (local.get $power) (i32.const 32)))
          (br_if $blocks (i32.ne (local.get $power) (local.get $state))))
        (else
          (local.set $sum (call $reverse (call $vector (call $load_short (local.get $msg) (local.get $len)))))
          (local.set $len (i32.const 0)))))
    (local.set $sum
      (s128.xor (local.get $sum) (call $ghash_reduce (local.get $low) (local.get $folds) (local.get $high))))
    (br $runs))
  (unreachable))

(func $bits untrusted (param $len i32) (result s64)
  (s64.classify (i64.shl (i64.extend_i32_u (local.get $len)) (i64.const 3))))

;; The hash: the sum with the block of the lengths, and its last factor.
(func $ghash_finish untrusted (param $sum s128) (param $len i32) (param $aadlen i32) (param $state i32)
  (result s128)
  (call $ghash_times
    (call $vector (call $bits (local.get $len)) (call $bits (local.get $aadlen)))
    (call $ghash_power (local.get $state) (i32.const 1)))
  (call $ghash_add (local.get $sum) (call $ghash_power (local.get $state) (i32.const 2)))
  (call $reverse (call $ghash_reduce)))
