;; Paired builtins, on halves that must be joined at the start and split at the end.
(module
  (import "ctwasm:crypto/v1" "aes_enc" (func $aes_enc untrusted (param s128 s128) (result s128)))
  (import "ctwasm:crypto/v1" "clmul_high" (func $clmul_high untrusted (param s128 s128) (result s128)))
  (func (export "mix") untrusted (param $low s128) (param $high s128) (param $k s128) (param $n i32)
    (result s128)
    (loop $rounds
      (local.set $low (call $step (local.get $low) (local.get $k)))
      (local.set $high (call $step (local.get $high) (local.get $k)))
      (br_if $rounds (local.tee $n (i32.sub (local.get $n) (i32.const 1)))))
    (s128.xor (local.get $low) (local.get $high)))
  (func $step untrusted (param $x s128) (param $k s128) (result s128)
    (local.set $x (call $aes_enc (call $aes_enc (local.get $x) (local.get $k)) (local.get $k)))
    (s128.xor (local.get $x) (call $clmul_high (local.get $x) (s128.const i64x2 1 0x87)))))
