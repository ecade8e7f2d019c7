;; Both words of a sum of products are used, and each product is computed once.
(module
  (func (export "words") untrusted (param $a s64) (param $b s64) (param $c s64) (result s32 s64)
    (local $sum s64)
    (local.set $sum (s64.add (s64.mul (local.get $a) (local.get $b)) (s64.mul (local.get $b) (local.get $c))))
    (s32.wrap_s64 (s64.add (local.get $sum) (s64.shr_u (local.get $c) (s64.const 32))))
    (s64.and (s64.shr_u (local.get $sum) (s64.const 26)) (s64.const 0xffffffff))))
