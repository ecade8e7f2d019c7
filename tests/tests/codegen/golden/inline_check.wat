;; A constant index settles the helper's check, although the helper calls a function if that fails.
(module
  (import "" "panic" (func $panic))
  (memory 1)
  (func $get (param $i i32) (result i32)
    (if (i32.ge_u (local.get $i) (i32.const 16)) (then (call $panic) (unreachable)))
    (i32.load8_u (local.get $i)))
  (func (export "f") (result i32) (i32.add (call $get (i32.const 3)) (call $get (i32.const 5)))))
