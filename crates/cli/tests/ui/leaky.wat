(module
  (memory 1)
  (func $lookup (param $index i32) (result i32)
    (i32.load8_u offset=256 (local.get $index)))
  (func (export "substitute") (param $at i32) (result i32)
    (call $lookup (i32.load8_u (local.get $at))))
  (func (export "ratio") (param i32 i32) (result i32)
    (i32.div_u (local.get 0) (local.get 1))))
