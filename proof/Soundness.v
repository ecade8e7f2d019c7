(** What the checker accepts is well-typed.

    Typing asks nothing of dead code, so the proof follows the checker only as far as the first jump
    of each block. Up to there, it knows each operand's type [exactly]. *)

From Coq Require Import Arith.
From CtWasm Require Export Checker.

(** Follows a computation that has succeeded through each of its tests. *)
Ltac succeeded :=
  repeat match goal with
  | H : None = Some _ |- _ => discriminate H
  | H : false = true |- _ => discriminate H
  | H : Some _ = Some _ |- _ => inversion H; subst; clear H
  | H : match ?x with _ => _ end = _ |- _ => destruct x eqn:?
  end.

(** * The stack *)

Lemma pop_exactly s top : pop (exactly s) = Some top ->
  exists t rest, s = t :: rest /\ top = (Known t, exactly rest).
Proof. destruct s; cbn; intros [= <-]; eauto. Qed.

Lemma meet_known t u c : meet (Known t) (Known u) = Some c -> t = u /\ c = Known t.
Proof. cbn; intro; succeeded; auto. Qed.

Lemma pop_all_exactly ts : forall s st, pop_all ts (exactly s) = Some st ->
  exists rest, s = ts ++ rest /\ st = exactly rest.
Proof.
  induction ts as [|t ts IH]; cbn [pop_all]; intros s st H.
  - succeeded. now exists s.
  - destruct pop eqn:Hpop; [apply pop_exactly in Hpop as (u & s' & -> & ->)|easy].
    destruct meet eqn:Hmeet; [apply meet_known in Hmeet as [-> _]|easy].
    apply IH in H as (rest & -> & ->). now exists rest.
Qed.

Lemma transform_exactly ins outs s st : transform ins outs (exactly s) = Some st ->
  exists rest, s = ins ++ rest /\ st = exactly (outs ++ rest).
Proof.
  unfold transform. destruct pop_all eqn:H; intros [= <-].
  apply pop_all_exactly in H as (rest & -> & ->). exists rest. unfold exactly. now rewrite map_app.
Qed.

Lemma jump_exactly ts s st : jump ts (exactly s) = Some st -> exists rest, s = ts ++ rest.
Proof.
  unfold jump. destruct pop_all eqn:H; [|easy]. apply pop_all_exactly in H as (? & ? & _); eauto.
Qed.

Lemma choice_exactly c s found : pop_choice c (exactly s) = Some found ->
  exists t rest, s = [c; t; t] ++ rest /\ found = (Known t, exactly rest).
Proof.
  unfold pop_choice.
  destruct pop_all eqn:H; [apply pop_all_exactly in H as (? & -> & ->)|easy].
  destruct pop eqn:H; [apply pop_exactly in H as (? & ? & -> & ->)|easy].
  destruct pop eqn:H; [apply pop_exactly in H as (? & ? & -> & ->)|easy].
  destruct meet eqn:H; [apply meet_known in H as [-> ->]|easy].
  intros [= <-]; cbn; eauto.
Qed.

Lemma ends_exactly ts s : ends_with ts (exactly s) = true -> s = ts.
Proof.
  unfold ends_with. destruct pop_all eqn:H; [|easy].
  apply pop_all_exactly in H as ([|] & -> & ->); [now rewrite app_nil_r | easy].
Qed.

Lemma same_prefix (ts us s s' : list type) : ts ++ s = us ++ s' -> length us = length ts -> us = ts.
Proof.
  revert us; induction ts; intros [|]; cbn; try easy. intros [= ->] [=]; f_equal; auto.
Qed.

(** * Instructions *)

Section Function.
Variables (P : program) (fn : function).

Lemma fixed_type_sound i t : fixed_type P fn i = Some t -> simple_type P fn i (fst t) (snd t).
Proof.
  destruct i; cbn [fixed_type]; intro; succeeded; subst; cbn [fst snd];
    econstructor; unfold address, may_flow; eauto; congruence.
Qed.

Lemma simple_sound i s st : check_simple P fn i (exactly s) = Some st ->
  exists ins outs rest, simple_type P fn i ins outs /\ s = ins ++ rest /\ st = exactly (outs ++ rest).
Proof.
  assert (Hfixed : (t <- fixed_type P fn i ;; transform (fst t) (snd t) (exactly s)) = Some st ->
    exists ins outs rest,
      simple_type P fn i ins outs /\ s = ins ++ rest /\ st = exactly (outs ++ rest)).
  { destruct fixed_type eqn:?; [|easy].
    intros (rest & ? & ?)%transform_exactly; eauto 7 using fixed_type_sound. }
  destruct i; try exact Hfixed; [| destruct t; [exact Hfixed|] | |]; clear Hfixed; cbn [check_simple].
  - destruct pop eqn:H; [apply pop_exactly in H as (t & rest & -> & ->)|easy].
    intros [= <-]. exists [t], [], rest; auto using drop.
  - destruct pop_choice eqn:H; [apply choice_exactly in H as (t & rest & -> & ->)|easy].
    exists [I32; t; t], [t], rest. destruct t; cbn in *; succeeded; auto using select.
  - destruct pop_choice eqn:H; [apply choice_exactly in H as (t & rest & -> & ->)|easy].
    exists [S32; t; t], [t], rest. destruct t; cbn in *; succeeded; auto using secret_select.
  - destruct pop eqn:H; [apply pop_exactly in H as (t & rest & -> & ->)|easy].
    exists [t], [I32], rest. destruct t; cbn in *; succeeded; auto using ref_is_null.
Qed.

Lemma allows_sound a b : allows a b = true -> may_call a b.
Proof. unfold may_call; destruct a, b; auto; easy. Qed.

Lemma callee_sound c t : callee_type P fn c = Some t -> call_type P fn c (fst t) (snd t).
Proof. destruct c; cbn; intro; succeeded; constructor; auto using allows_sound. Qed.

(** An instruction that passes either jumps, or leaves a stack that is known exactly. *)
Definition sound_at i := forall L s st, check_instr P fn L i (exactly s) = Some st ->
  (forall next out, typed P fn L (i :: next) s out) \/
  exists s', st = exactly s' /\
             forall next out, typed P fn L next s' out -> typed P fn L (i :: next) s out.

Lemma block_sound code : Forall sound_at code -> forall L s out,
  check_block (check_instr P fn L) code s out = true -> typed P fn L code s out.
Proof.
  induction 1 as [|i next Hi _ IH]; intros L s out; unfold check_block; cbn [each].
  - intros ->%ends_exactly. constructor.
  - destruct check_instr eqn:H; [|easy].
    apply Hi in H as [|(s' & -> & ?)]; auto.
Qed.

Lemma nested_induction (Q : instr -> Prop) :
  (forall i, match i with
             | Block _ inner | Loop _ inner => Forall Q inner
             | If _ yes no => Forall Q yes /\ Forall Q no
             | _ => True
             end -> Q i) ->
  forall i, Q i.
Proof.
  intro H. fix IH 1. intro i; apply H.
  destruct i as [| |? code|? code|? code other| | | | | |]; try exact I;
    [| |split; [|clear code; rename other into code]].
  all: induction code; constructor; [apply IH | assumption].
Qed.

Lemma instr_sound i : sound_at i.
Proof.
  induction i as [i Hinner] using nested_induction. intros L s st H.
  destruct i; cbn [check_instr] in H; succeeded.
  all: try (apply transform_exactly in H as (rest & -> & ->); right; eexists; split; [easy|]).
  - apply simple_sound in H as (ins & outs & rest & ? & -> & ->). eauto 6 using typed_simple.
  - left; constructor.
  - constructor; auto using block_sound.
  - constructor; auto using block_sound.
  - destruct Hinner. intros; apply typed_if; auto using block_sound. reflexivity.
  - apply jump_exactly in H as (? & ->). left; now constructor.
  - intros; now apply typed_br_if.
  - match goal with Hindex : pop_all _ _ = _ |- _ =>
      apply pop_all_exactly in Hindex as (s' & -> & ->) end.
    apply jump_exactly in H as (rest & ->). left; intros. apply typed_br_table with (ts := l); [easy|].
    intros k [<- | Hk]; trivial.
    match goal with Hall : forallb _ _ = _ |- _ =>
      apply (proj1 (forallb_forall _ _) Hall) in Hk end.
    unfold may_target in Hk. destruct (nth_error L k); [|easy].
    destruct pop_all eqn:H; [apply pop_all_exactly in H as (? & H & _)|easy].
    f_equal. now apply (same_prefix _ _ _ _ H), Nat.eqb_eq.
  - apply jump_exactly in H as (? & ->). left; constructor.
  - eauto using typed_call, callee_sound.
  - apply jump_exactly in H as (? & ->). left; constructor.
    replace (gives fn) with (snd p). now apply callee_sound.
Qed.

End Function.

Theorem checker_is_sound P : check P = true -> well_typed P.
Proof.
  intros H fn Hfn. apply block_sound.
  - apply Forall_forall; auto using instr_sound.
  - exact (proj1 (forallb_forall _ _) H fn Hfn).
Qed.
