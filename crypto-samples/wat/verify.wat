;; NaCl's comparisons.

(func $crypto_verify_16 (export "crypto_verify_16") untrusted (param $a i32) (param $b i32) (result s32)
  (call $refuse_unequal (s128.load (local.get $a)) (s128.load (local.get $b))))

(func $crypto_verify_32 (export "crypto_verify_32") untrusted (param $a i32) (param $b i32) (result s32)
  (s32.or
    (call $crypto_verify_16 (local.get $a) (local.get $b))
    (call $crypto_verify_16 (i32.add (local.get $a) (i32.const 16)) (i32.add (local.get $b) (i32.const 16)))))
