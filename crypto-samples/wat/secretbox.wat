;; Secret-key authenticated encryption: XSalsa20, whose first 32 bytes are the key of a Poly1305
;; tag on the ciphertext. A box is the tag and then the ciphertext.

(global $secretbox_tag_key i32 (i32.const 0x0840))

;; Puts the tag's key in $salsa20_stream, and after it the stream for up to 480 bytes of a message.
(func $secretbox_start untrusted (param $len i32) (param $nonce i32) (param $key i32)
  (call $xsalsa20_start (local.get $nonce) (local.get $key))
  (call $salsa20_blocks (i32.const 0) (i32.add (call $min (local.get $len) (i32.const 480)) (i32.const 32))))

;; Encrypts with the stream just started, and wipes it.
(func $secretbox_xor untrusted (param $out i32) (param $msg i32) (param $len i32)
  (local $head i32)
  ;; In place, the two lie a tag apart, and the output would overwrite what is yet to be read.
  (if (i32.or
        (i32.lt_u (i32.sub (local.get $out) (local.get $msg)) (local.get $len))
        (i32.lt_u (i32.sub (local.get $msg) (local.get $out)) (local.get $len)))
    (then
      (memory.copy (local.get $out) (local.get $msg) (local.get $len))
      (local.set $msg (local.get $out))))
  (local.set $head (call $min (local.get $len) (i32.const 480)))
  (call $xor (local.get $out) (local.get $msg) (local.get $head) (i32.add (global.get $salsa20_stream) (i32.const 32)))
  (call $salsa20_drain (i32.add (local.get $out) (local.get $head)) (i32.add (local.get $msg) (local.get $head))
    (i32.sub (local.get $len) (local.get $head)) (i32.const 8)))

(func $crypto_secretbox (export "crypto_secretbox") untrusted
  (param $out i32) (param $msg i32) (param $len i32) (param $nonce i32) (param $key i32)
  (local $cipher i32)
  (local.set $cipher (i32.add (local.get $out) (i32.const 16)))
  (call $secretbox_start (local.get $len) (local.get $nonce) (local.get $key))
  (call $copy_32 (global.get $secretbox_tag_key) (global.get $salsa20_stream))
  (call $secretbox_xor (local.get $cipher) (local.get $msg) (local.get $len))
  (call $crypto_onetimeauth
    (local.get $out) (local.get $cipher) (local.get $len) (global.get $secretbox_tag_key))
  (call $wipe (global.get $secretbox_tag_key) (i32.const 64)))

(func $crypto_secretbox_open (export "crypto_secretbox_open") untrusted
  (param $out i32) (param $box i32) (param $boxlen i32) (param $nonce i32) (param $key i32)
  (result s32)
  (local $cipher i32) (local $len i32) (local $verdict s32)
  (if (i32.lt_u (local.get $boxlen) (i32.const 16)) (then (return (s32.const -1))))
  (local.set $cipher (i32.add (local.get $box) (i32.const 16)))
  (local.set $len (i32.sub (local.get $boxlen) (i32.const 16)))
  (call $secretbox_start (local.get $len) (local.get $nonce) (local.get $key))
  (local.set $verdict
    (call $crypto_onetimeauth_verify
      (local.get $box) (local.get $cipher) (local.get $len) (global.get $salsa20_stream)))
  (call $secretbox_xor (local.get $out) (local.get $cipher) (local.get $len))
  (call $enforce (local.get $verdict) (local.get $out) (local.get $len)))
