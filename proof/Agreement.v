(** Facts about values and stores that differ only in secrets. *)

From Coq Require Import Arith.
From CtWasm Require Export Statement.

Lemma agree_refl l a : agree l a a.
Proof. now intro. Qed.

Lemma agree_secret a b : agree Secret a b.
Proof. discriminate. Qed.

#[export] Hint Resolve agree_refl agree_secret : core.
#[export] Hint Constructors agree_all : core.

(** * Lists of values *)

Lemma agree_app ts xs ys us xs' ys' :
  agree_all ts xs ys -> agree_all us xs' ys' -> agree_all (ts ++ us) (xs ++ xs') (ys ++ ys').
Proof. induction 1; cbn; auto. Qed.

#[export] Hint Resolve agree_app : core.

Lemma agree_rev ts xs ys : agree_all ts xs ys -> agree_all (rev ts) (rev xs) (rev ys).
Proof. induction 1; cbn; auto. Qed.

Lemma agree_firstn n ts xs ys :
  agree_all ts xs ys -> agree_all (firstn n ts) (firstn n xs) (firstn n ys).
Proof. intro H; revert n; induction H; intros [|n]; cbn; auto. Qed.

Lemma take_cons n v vs top rest :
  take n vs = Some (top, rest) -> take (S n) (v :: vs) = Some (v :: top, rest).
Proof. unfold take; cbn. destruct (n <=? length vs); congruence. Qed.

Lemma agree_take ts us xs ys : agree_all (ts ++ us) xs ys ->
  exists top top' rest rest',
    take (length ts) xs = Some (top, rest) /\ take (length ts) ys = Some (top', rest') /\
    agree_all ts top top' /\ agree_all us rest rest'.
Proof.
  revert xs ys; induction ts as [|t ts IH]; intros xs ys H.
  - exists [], [], xs, ys; auto.
  - inversion H as [|? ? a xs' b ys' Hab Hrest]; subst.
    destruct (IH _ _ Hrest) as (top & top' & rest & rest' & ? & ? & ? & ?).
    exists (a :: top), (b :: top'), rest, rest'; cbn [length]; auto 6 using take_cons.
Qed.

Lemma public_equal ts xs ys : agree_all ts xs ys -> forallb is_public ts = true -> xs = ys.
Proof.
  induction 1 as [|t ts a xs b ys Hab]; cbn; trivial.
  unfold is_public at 1; destruct (label_of t); [|discriminate].
  intro; f_equal; auto.
Qed.

Lemma results_agree ts (f g : nat -> value) : f = g \/ forallb is_secret ts = true ->
  forall k, agree_all ts (map f (seq k (length ts))) (map g (seq k (length ts))).
Proof.
  induction ts as [|t ts IH]; cbn; intros H k; constructor.
  - destruct H as [-> | H]; trivial. now destruct t.
  - apply IH. rewrite andb_true_iff in H. tauto.
Qed.

(** * Locals *)

Definition locals_agree ts (l l' : nat -> value) :=
  forall k t, ts @ k == t -> agree (label_of t) (l k) (l' k).

Lemma set_local ts l l' k t v v' :
  locals_agree ts l l' -> ts @ k == t -> agree (label_of t) v v' ->
  locals_agree ts (set l k v) (set l' k v').
Proof.
  intros ? ? ? j u ?; unfold set.
  destruct (Nat.eqb_spec j k); [replace u with t by congruence|]; auto.
Qed.

Lemma first_locals ts us xs ys : agree_all ts xs ys ->
  locals_agree (ts ++ us) (fun k => nth k xs 0%N) (fun k => nth k ys 0%N).
Proof.
  induction 1 as [|? ? ? ? ? ? ? ? IH]; intros [|k] u; cbn; trivial.
  - now intros [= <-].
  - apply IH.
Qed.

(** * Stores *)

Lemma set_global P s s' k g v v' :
  stores_agree P s s' -> globals P @ k == g -> agree (label_of (content g)) v v' ->
  stores_agree P {| global_at := set (global_at s) k v; row_at := row_at s |}
                 {| global_at := set (global_at s') k v'; row_at := row_at s' |}.
Proof.
  intros [] ? ?; split; cbn; trivial.
  intros j h ?; unfold set.
  destruct (Nat.eqb_spec j k); [replace h with g by congruence|]; auto.
Qed.

Lemma set_row_agree P s s' p r r' :
  stores_agree P s s' -> size r = size r' ->
  (forall a, agree (place_label P p) (cell r a) (cell r' a)) ->
  stores_agree P (set_row s p r) (set_row s' p r').
Proof. intros [] ? ?; split; cbn; trivial; intro q; destruct (place_eq q p) as [-> |]; auto. Qed.

Lemma inside_agree P s s' p a n : stores_agree P s s' -> inside s p a n = inside s' p a n.
Proof. intro H; unfold inside. now rewrite (sizes_agree _ _ _ H). Qed.

Lemma memory_label P m l : memories P @ m == l -> place_label P (Memory m) = l.
Proof. apply nth_error_nth. Qed.

(** * Tactics *)

(** Names the values on top of two agreeing stacks, and makes the public ones one. *)
Ltac open_stacks :=
  repeat match goal with
  | H : selector _ |- _ => rewrite H in *; clear H
  | H : address _ |- _ => rewrite H in *; clear H
  | H : agree_all (_ :: _) _ _ |- _ => inversion H; subst; clear H
  | H : agree (label_of _) _ _ |- _ => specialize (H eq_refl); subst
  end.

(** Follows both machines as they take the values of types [ts] off stacks of types [ts ++ _]. *)
Ltac take_values H :=
  let E := fresh in let E' := fresh in
  destruct (agree_take _ _ _ _ H) as (?top & ?top' & ?rest & ?rest' & E & E' & ?Htop & ?Hrest);
  unfold taking; rewrite E, E'; clear E E'.
