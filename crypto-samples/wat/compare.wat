;; Comparison of byte strings of public length.

;; Fails if two strings differ. `len` is a multiple of 16, and not zero.
(func $refuse_unequal_bytes untrusted (param $a i32) (param $b i32) (param $len i32) (result s32)
  (local $difference s128)
  (loop $vectors
    (local.set $len (i32.sub (local.get $len) (i32.const 16)))
    (local.set $difference
      (s128.or (local.get $difference)
        (s128.xor
          (s128.load (i32.add (local.get $a) (local.get $len)))
          (s128.load (i32.add (local.get $b) (local.get $len))))))
    (br_if $vectors (local.get $len)))
  (call $refuse_unequal (local.get $difference) (s128.const i64x2 0 0)))
