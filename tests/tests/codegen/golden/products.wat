;; Four products of halves are one wide multiplication.
(func (export "f") untrusted (param $a s64) (param $b s64) (result s64 s64)
  (local $p s64) (local $t s64) (local $u s64) (local $m s64)
  (local.set $m (s64.const 0xffffffff))
  (local.set $p (s64.mul (s64.and (local.get $a) (local.get $m)) (s64.and (local.get $b) (local.get $m))))
  (local.set $t
    (s64.add (s64.shr_u (local.get $p) (s64.const 32))
      (s64.mul (s64.shr_u (local.get $a) (s64.const 32)) (s64.and (local.get $b) (local.get $m)))))
  (local.set $u
    (s64.add (s64.and (local.get $t) (local.get $m))
      (s64.mul (s64.and (local.get $a) (local.get $m)) (s64.shr_u (local.get $b) (s64.const 32)))))
  (s64.or (s64.shl (local.get $u) (s64.const 32)) (s64.and (local.get $p) (local.get $m)))
  (s64.mul (s64.shr_u (local.get $a) (s64.const 32)) (s64.shr_u (local.get $b) (s64.const 32)))
  (s64.add (s64.shr_u (local.get $t) (s64.const 32)))
  (s64.add (s64.shr_u (local.get $u) (s64.const 32))))
