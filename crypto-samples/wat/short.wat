;; The end of a message: from 1 to 15 bytes, moved by accesses that overlap, and touch nothing beyond.

(func $vector untrusted (param $low s64) (param $high s64) (result s128)
  (s64x2.replace_lane 1 (s64x2.splat (local.get $low)) (local.get $high)))

;; The count that shifts a word by so many bytes, modulo 8.
(func $bytes untrusted (param $count i32) (result s64)
  (s64.classify (i64.extend_i32_u (i32.shl (local.get $count) (i32.const 3)))))

;; The bytes as two words, filled up with zeros.
(func $load_short untrusted (param $at i32) (param $len i32) (result s64 s64)
  (local $i i32)
  (if (i32.gt_u (local.get $len) (i32.const 8))
    (then
      (return (s64.load (local.get $at))
        (s64.shr_u (s64.load (i32.add (local.get $at) (i32.sub (local.get $len) (i32.const 8))))
          (call $bytes (i32.sub (i32.const 16) (local.get $len)))))))
  (if (result s64) (i32.ge_u (local.get $len) (i32.const 4))
    (then
      (local.set $i (i32.sub (local.get $len) (i32.const 4)))
      (s64.or (s64.load32_u (local.get $at))
        (s64.shl (s64.load32_u (i32.add (local.get $at) (local.get $i))) (call $bytes (local.get $i)))))
    (else
      (s64.load8_u (local.get $at))
      (local.set $i (i32.shr_u (local.get $len) (i32.const 1)))
      (s64.or (s64.shl (s64.load8_u (i32.add (local.get $at) (local.get $i))) (call $bytes (local.get $i))))
      (local.set $i (i32.sub (local.get $len) (i32.const 1)))
      (s64.or (s64.shl (s64.load8_u (i32.add (local.get $at) (local.get $i))) (call $bytes (local.get $i))))))
  (s64.const 0))

;; out = msg ^ stream.
(func $xor_short untrusted (param $out i32) (param $msg i32) (param $len i32) (param $stream s128)
  (local $low s64) (local $high s64) (local $i i32)
  (call $load_short (local.get $msg) (local.get $len))
  (local.set $high (s64.xor (s64x2.extract_lane 1 (local.get $stream))))
  (local.set $low (s64.xor (s64x2.extract_lane 0 (local.get $stream))))
  (if (i32.gt_u (local.get $len) (i32.const 8))
    (then
      (local.set $i (i32.sub (local.get $len) (i32.const 8)))
      (s64.store (local.get $out) (local.get $low))
      (s64.store (i32.add (local.get $out) (local.get $i))
        (s64.or
          (s64.shr_u (local.get $low) (call $bytes (local.get $i)))
          (s64.shl (local.get $high) (call $bytes (i32.sub (i32.const 8) (local.get $i))))))
      (return)))
  (if (i32.ge_u (local.get $len) (i32.const 4))
    (then
      (local.set $i (i32.sub (local.get $len) (i32.const 4)))
      (s64.store32 (local.get $out) (local.get $low))
      (s64.store32 (i32.add (local.get $out) (local.get $i)) (s64.shr_u (local.get $low) (call $bytes (local.get $i))))
      (return)))
  (s64.store8 (local.get $out) (local.get $low))
  (local.set $i (i32.shr_u (local.get $len) (i32.const 1)))
  (s64.store8 (i32.add (local.get $out) (local.get $i)) (s64.shr_u (local.get $low) (call $bytes (local.get $i))))
  (local.set $i (i32.sub (local.get $len) (i32.const 1)))
  (s64.store8 (i32.add (local.get $out) (local.get $i)) (s64.shr_u (local.get $low) (call $bytes (local.get $i)))))
