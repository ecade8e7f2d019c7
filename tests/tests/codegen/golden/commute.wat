;; The sum is needed again and the rotated word is not, so the xor overwrites that one.
(module
  (func (export "step") untrusted (param $a s32) (param $b s32) (result s32)
    (local.set $a (s32.add (local.get $a) (local.get $b)))
    (s32.mul
      (local.get $a)
      (s32.rotl (s32.xor (local.get $a) (s32.rotl (local.get $b) (s32.const 7))) (s32.const 16)))))
