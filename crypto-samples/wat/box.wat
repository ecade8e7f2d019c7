;; Public-key authenticated encryption: a secretbox under the HSalsa20 of an X25519 shared secret.

(global $box_key i32 (i32.const 0x0880))

(func $crypto_box_beforenm (export "crypto_box_beforenm") untrusted
  (param $key i32) (param $pk i32) (param $sk i32) (result s32)
  (local $verdict s32)
  (local.set $verdict (call $crypto_scalarmult (local.get $key) (local.get $sk) (local.get $pk)))
  (call $hsalsa20 (local.get $key) (global.get $fe_zero) (local.get $key))
  (call $enforce (local.get $verdict) (local.get $key) (i32.const 32)))

(func $crypto_box (export "crypto_box") untrusted
  (param $out i32) (param $msg i32) (param $len i32) (param $nonce i32) (param $pk i32) (param $sk i32)
  (result s32)
  (local $verdict s32)
  (local.set $verdict (call $crypto_box_beforenm (global.get $box_key) (local.get $pk) (local.get $sk)))
  (call $crypto_secretbox
    (local.get $out) (local.get $msg) (local.get $len) (local.get $nonce) (global.get $box_key))
  (call $wipe (global.get $box_key) (i32.const 64))
  (call $enforce (local.get $verdict) (local.get $out) (i32.add (local.get $len) (i32.const 16))))

(func $crypto_box_open (export "crypto_box_open") untrusted
  (param $out i32) (param $box i32) (param $boxlen i32) (param $nonce i32) (param $pk i32) (param $sk i32)
  (result s32)
  (local $verdict s32)
  (if (i32.lt_u (local.get $boxlen) (i32.const 16)) (then (return (s32.const -1))))
  (local.set $verdict
    (s32.or
      (call $crypto_box_beforenm (global.get $box_key) (local.get $pk) (local.get $sk))
      (call $crypto_secretbox_open
        (local.get $out) (local.get $box) (local.get $boxlen) (local.get $nonce) (global.get $box_key))))
  (call $wipe (global.get $box_key) (i32.const 64))
  ;; Anyone can make a box that opens under the zero key of a failed agreement.
  (call $enforce (local.get $verdict) (local.get $out) (i32.sub (local.get $boxlen) (i32.const 16))))
