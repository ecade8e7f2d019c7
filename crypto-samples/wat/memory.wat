;; The memory of every sample.
;;
;; It is secret, so whatever is loaded from it is secret too. Addresses and lengths are public
;; parameters: they are all that a sample branches on.
;;
;;   0x00000  Scratch space, all zero between calls. Each primitive names its own part:
;;              0x0000 Salsa20, ChaCha20                  0x0600 SHA-2        0x0840 boxes
;;              0x08c0 HMAC         0x0900 the field  0x0a40 X25519       0x0c00 the curve
;;              0x1400 scalars      0x1500 Ed25519
;;            The samples `sha2`, `p256` and `mlkem768` divide it in their own files.
;;   0x02000  Constants.
;;   0x10000  The caller's.

(memory (export "memory") secret 2)
