(** Once [selector] allows a secret, the theorem is false. Only then does this file compile. *)

From CtWasm Require Import Leaks.

Theorem refuted : ~ noninterference.
Proof.
  apply (a_well_typed_leak_refutes_the_theorem branch_leak); [now left|]. intros fn [<- | []].
  apply typed_simple with (ins := []) (outs := [S32]); [now constructor|].
  apply typed_if with (t := Sig [] []) (s := []); [now right | constructor..].
Qed.
