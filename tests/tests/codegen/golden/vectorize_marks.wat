;; As `infer` writes it: each byte that is stored gets a mark.
(module
  (memory secret 1) (memory $marks 1)
  (func (export "f") untrusted (param $out i32) (param $key i32) (param $end i32)
    (loop $bytes
      (s32.store8 (local.get $out)
        (s32.xor (s32.load8_u (local.get $out)) (s32.load8_u (local.get $key))))
      (i32.store8 $marks (local.get $out) (i32.const -1))
      (local.set $key (i32.add (local.get $key) (i32.const 1)))
      (local.set $out (i32.add (local.get $out) (i32.const 1)))
      (br_if $bytes (i32.ne (local.get $out) (local.get $end))))))
