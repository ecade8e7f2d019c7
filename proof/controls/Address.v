(** Once [address] allows a secret, the theorem is false. Only then does this file compile. *)

From CtWasm Require Import Leaks.

Theorem refuted : ~ noninterference.
Proof.
  apply (a_well_typed_leak_refutes_the_theorem address_leak); [now right; left|].
  intros fn [<- | []].
  apply typed_simple with (ins := []) (outs := [S32]); [now constructor|].
  apply typed_simple with (ins := [S32]) (outs := [S32]) (s := []); [|constructor].
  apply (load _ _ s32_load); [now right | reflexivity].
Qed.
