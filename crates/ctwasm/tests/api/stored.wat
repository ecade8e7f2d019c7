(module
  (memory secret 1)
  (data (i32.const 0) "\28")
  (func $load untrusted (param i32) (result s32) (s32.load (local.get 0)))
  (func $add (export "add") untrusted (param i32 s32) (result s32)
    (s32.add (call $load (local.get 0)) (local.get 1))))
