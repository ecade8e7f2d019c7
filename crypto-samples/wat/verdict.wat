;; Verdicts: 0 for success and -1 for failure.
;;
;; A verdict depends on secrets, so it is a secret, and nothing here can return early because of
;; one. A function does all of its work either way, and then zeroes its output with a mask. `or`
;; joins two verdicts, and only the host reveals the result.

;; The verdict that fails if `bit` is 1 and succeeds if it is 0.
(func $fail_if untrusted (param $bit s32) (result s32)
  (s32.sub (s32.const 0) (local.get $bit)))

(func $refuse_unequal untrusted (param $a s128) (param $b s128) (result s32)
  (call $fail_if (s128.any_true (s128.xor (local.get $a) (local.get $b)))))

;; Zeroes an output if the verdict is a failure, and passes the verdict on.
(func $enforce untrusted (param $verdict s32) (param $out i32) (param $len i32) (result s32)
  (local $keep s32) (local $mask s128) (local $low s128) (local $high s128)
  (local.set $keep (s32.xor (local.get $verdict) (s32.const -1)))
  (local.set $mask (s32x4.splat (local.get $keep)))
  (block $done
    (loop $pairs
      (br_if $done (i32.lt_u (local.get $len) (i32.const 32)))
      (local.set $low (s128.and (s128.load (local.get $out)) (local.get $mask)))
      (local.set $high (s128.and (s128.load offset=16 (local.get $out)) (local.get $mask)))
      (s128.store offset=16 (local.get $out) (local.get $high))
      (s128.store (local.get $out) (local.get $low))
      (local.set $out (i32.add (local.get $out) (i32.const 32)))
      (local.set $len (i32.sub (local.get $len) (i32.const 32)))
      (br $pairs)))
  (if (i32.ge_u (local.get $len) (i32.const 16))
    (then
      (s128.store (local.get $out) (s128.and (s128.load (local.get $out)) (local.get $mask)))
      (local.set $out (i32.add (local.get $out) (i32.const 16)))
      (local.set $len (i32.sub (local.get $len) (i32.const 16)))))
  (block $done
    (loop $bytes
      (br_if $done (i32.eqz (local.get $len)))
      (s32.store8 (local.get $out) (s32.and (s32.load8_u (local.get $out)) (local.get $keep)))
      (local.set $out (i32.add (local.get $out) (i32.const 1)))
      (local.set $len (i32.sub (local.get $len) (i32.const 1)))
      (br $bytes)))
  (local.get $verdict))
