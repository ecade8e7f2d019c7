;; What the stream ciphers share.

;; out = msg ^ stream. The stream is in scratch space, and is read in whole vectors.
(func $xor untrusted (param $out i32) (param $msg i32) (param $len i32) (param $stream i32)
  (local $i i32)
  (block $done
    (loop $vectors
      (br_if $done (i32.eq (local.get $i) (i32.and (local.get $len) (i32.const -16))))
      (s128.store (i32.add (local.get $out) (local.get $i))
        (s128.xor
          (s128.load (i32.add (local.get $msg) (local.get $i)))
          (s128.load (i32.add (local.get $stream) (local.get $i)))))
      (local.set $i (i32.add (local.get $i) (i32.const 16)))
      (br $vectors)))
  (if (local.tee $len (i32.and (local.get $len) (i32.const 15)))
    (then
      (call $xor_short (i32.add (local.get $out) (local.get $i)) (i32.add (local.get $msg) (local.get $i))
        (local.get $len) (s128.load (i32.add (local.get $stream) (local.get $i)))))))
