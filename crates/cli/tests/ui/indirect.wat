(table 1 funcref)
(func untrusted
  (call_indirect untrusted (i32.const 0))
  (call_indirect untrusted (i32.const 0))
  (call_indirect untrusted (i32.const 0)))
