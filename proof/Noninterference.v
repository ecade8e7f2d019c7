(** The theorems of Statement.v, by induction over the steps. *)

From Coq Require Import Lia.
From CtWasm Require Export Lockstep.

Lemma start_related P fn s s' args args' :
  well_typed P -> In fn (functions P) -> stores_agree P s s' -> agree_all (takes fn) args args' ->
  related P fn (start s fn args) (start s' fn args').
Proof.
  intros. apply running with fn; [trivial | | constructor].
  apply activate_related; trivial. unfold may_call; destruct (trust_of fn); auto.
Qed.

(** Related states stay related, with all their operands and locals, up to a disclosure. *)
Theorem stay_related M P fn a b n : well_typed P -> related P fn a b ->
  (forall k, k <= n -> trust_of fn = Trusted -> ~ disclosure (observed M P k a) (observed M P k b)) ->
  related P fn (after M P n a) (after M P n b) /\ observed M P n a = observed M P n b.
Proof.
  intros Hprogram Hstart Hquiet.
  assert (Hstep : forall k, k <= n -> related P fn (after M P k a) (after M P k b) ->
                  in_step P fn (step M P (after M P k a)) (step M P (after M P k b))).
  { intros k Hk [|[]]%(lockstep M P Hprogram); trivial. now destruct (Hquiet k). }
  assert (Hall : forall k, k <= n -> related P fn (after M P k a) (after M P k b)).
  { induction k; intro; trivial. apply Hstep, IHk; lia. }
  split; [|apply Hstep]; auto.
Qed.

Theorem untrusted_code_is_constant_time : noninterference.
Proof.
  intros M P fn s s' args args' ? ? ? ? ? a b n.
  destruct (stay_related M P fn a b n); auto using related_alike.
  - now apply start_related.
  - congruence.
Qed.

Theorem trusted_code_leaks_what_it_declassifies : only_declassify_leaks.
Proof.
  intros M P fn s s' args args' ? ? ? ? a b n Hsame.
  destruct (stay_related M P fn a b n); auto using related_alike.
  - now apply start_related.
  - intros k ? _ (v & v' & ? & ? & ?); eauto.
Qed.
