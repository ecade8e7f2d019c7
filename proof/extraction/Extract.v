(** Writes the checker and the operators as OCaml, for driver.ml. *)

From Coq Require Import ExtrOcamlBasic ExtrOcamlNatInt ExtrOcamlNativeString.
From CtWasm Require Import Checker Signatures.

Extraction "model.ml" check Sig operators accesses.
