(** A well-typed simple instruction does the same in two runs that differ only in secrets. *)

From CtWasm Require Export Agreement.

(** The one way in which two runs may part. *)
Definition disclosure (seen seen' : list observation) :=
  exists v v', v <> v' /\ seen = [Declassified v] /\ seen' = [Declassified v'].

Section Simple.
Variables (M : meaning) (P : program) (fn : function).

Inductive effects_agree (ts : list type) : effect -> effect -> Prop :=
| both_trap : effects_agree ts Trap Trap
| both_go_on vs vs' l l' s s' :
    agree_all ts vs vs' -> locals_agree (local_types fn) l l' -> stores_agree P s s' ->
    effects_agree ts (Next vs l s) (Next vs' l' s').

Definition same_outcome ts (a b : list observation * effect) :=
  fst a = fst b /\ effects_agree ts (snd a) (snd b).

#[local] Hint Constructors effects_agree : core.

Variables (l l' : nat -> value) (s s' : store).
Hypothesis Hlocals : locals_agree (local_types fn) l l'.
Hypothesis Hstores : stores_agree P s s'.

Lemma read_agree p a n f f' t ts vs vs' :
  agree_all ts vs vs' ->
  (label_of t = Public -> place_label P p = Public /\ forall cells, f cells = f' cells) ->
  effects_agree (t :: ts) (read p a n f vs l s) (read p a n f' vs' l' s').
Proof.
  intros ? Hf; unfold read. rewrite (inside_agree P s s') by trivial.
  destruct inside; trivial. repeat (constructor; trivial).
  intros [Hp ->]%Hf. f_equal. apply map_ext; intro. now apply Hstores.
Qed.

Lemma write_agree p a n f f' ts vs vs' :
  agree_all ts vs vs' -> (forall k, agree (place_label P p) (f k) (f' k)) ->
  effects_agree ts (write p a n f vs l s) (write p a n f' vs' l' s').
Proof.
  intros; unfold write. rewrite (inside_agree P s s') by trivial.
  destruct inside; constructor; trivial. apply set_row_agree; cbn; try apply Hstores.
  intro. destruct andb; [trivial | apply Hstores].
Qed.

Lemma copy_agree to from a b n ts vs vs' :
  agree_all ts vs vs' -> may_flow (place_label P from) (place_label P to) ->
  same_outcome ts (copy to from a b n vs l s) (copy to from a b n vs' l' s').
Proof.
  intros ? Hflow; split; cbn; trivial. rewrite (inside_agree P s s') by trivial.
  destruct inside; trivial. apply write_agree; trivial.
  intros k ?. apply Hstores. destruct Hflow; congruence.
Qed.

Lemma grow_agree p n v ts vs vs' : agree_all ts vs vs' ->
  same_outcome (I32 :: ts) (grow M p n v vs l s) (grow M p n v vs' l' s').
Proof.
  split; cbn; trivial. rewrite (sizes_agree _ _ _ Hstores).
  destruct grows; constructor; auto. apply set_row_agree; cbn; trivial.
  intro. destruct N.ltb; [apply Hstores | trivial].
Qed.

Lemma numeric_agree op imm ts vs vs' :
  harmless op = true -> agree_all (takes op ++ ts) vs vs' ->
  same_outcome (gives op ++ ts) (execute M (Numeric op imm) vs l s)
                                (execute M (Numeric op imm) vs' l' s').
Proof.
  intros [Hseen Hresults%orb_prop]%andb_prop Hstack; cbn. take_values Hstack.
  rewrite (public_equal _ _ _ (agree_firstn _ _ _ _ Htop) Hseen).
  split; cbn; trivial. destruct traps; constructor; trivial.
  apply agree_app, Hrest. apply results_agree.
  destruct Hresults as [Hpublic|]; [rewrite (public_equal _ _ _ Htop Hpublic)|]; auto.
Qed.

Lemma execute_agree i ins outs ts vs vs' :
  simple_type P fn i ins outs -> agree_all (ins ++ ts) vs vs' ->
  let a := execute M i vs l s in
  let b := execute M i vs' l' s' in
  same_outcome (outs ++ ts) a b \/ trust_of fn = Trusted /\ disclosure (fst a) (fst b).
Proof.
  intros Htype Hstack; destruct Htype; cbn [app] in *; open_stacks; cbn zeta.
  (* [declassify] *)
  7: { destruct (N.eq_dec a b) as [-> |]; [left; split | right; unfold disclosure]; cbn; eauto 7. }
  all: left; try now apply numeric_agree.
  all: cbn [execute]; rewrite ?(sizes_agree _ _ _ Hstores); try now apply grow_agree.
  all: try (apply copy_agree; [trivial | first [now left | now erewrite !memory_label by eauto]]).
  all: split; cbn [fst snd]; trivial.
  all: try (apply read_agree || apply write_agree || constructor); unfold emptied;
       eauto using set_local, set_global, set_row_agree.
  - (* [select] *) destruct N.eqb; auto.
  - destruct N.eqb; auto.
  - (* [secret_select] *) constructor; trivial. congruence.
  - (* [classify] *) constructor; trivial. congruence.
  - (* [global.get] *) constructor; trivial. now apply (globals_agree _ _ _ Hstores k (Global mut t)).
  - (* the loads *) erewrite memory_label by eassumption; auto.
  - erewrite memory_label by eassumption. split; trivial. intro; do 2 f_equal; auto.
  - (* the stores *) erewrite memory_label by eassumption. intros k ?; do 2 f_equal; auto.
Qed.

End Simple.
