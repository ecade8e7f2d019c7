(** The invariant that ties two runs together, and the proof that each step keeps it.

    It says that the two states have the same code and blocks, that these are well-typed, and that
    each operand, local, global and cell is the same in both unless its type is secret. *)

From CtWasm Require Export Simple.

Section Lockstep.
Variables (M : meaning) (P : program).
Hypothesis Hprogram : well_typed P.

(** The function that the host has called. *)
Variable entry : function.

(** The blocks of [fn] have the labels [L], and the innermost expects [out] at its end. *)
Inductive blocks_related (fn : function) :
  list (list type) -> list type -> list block -> list block -> Prop :=
| no_block : blocks_related fn [] (gives fn) [] []
| in_block L carried ends ts out again next vs vs' bs bs' :
    typed P fn L again (carried ++ ts) out -> typed P fn L next (ends ++ ts) out ->
    agree_all ts vs vs' -> blocks_related fn L out bs bs' ->
    blocks_related fn (carried :: L) ends (Entered (length carried) again next vs :: bs)
                                          (Entered (length carried) again next vs' :: bs').

(** Two frames of [fn] can go on, once values of the types [awaited] are pushed. *)
Inductive frames_related (fn : function) (awaited : list type) : frame -> frame -> Prop :=
| frames L ts out next l l' vs vs' bs bs' :
    may_call (trust_of entry) (trust_of fn) -> locals_agree (local_types fn) l l' ->
    typed P fn L next (awaited ++ ts) out -> agree_all ts vs vs' -> blocks_related fn L out bs bs' ->
    frames_related fn awaited (Frame (length (gives fn)) l vs next bs)
                              (Frame (length (gives fn)) l' vs' next bs').

Inductive callers_related : list type -> list frame -> list frame -> Prop :=
| host : callers_related (gives entry) [] []
| caller fn awaited f f' fs fs' :
    frames_related fn awaited f f' -> callers_related (gives fn) fs fs' ->
    callers_related awaited (f :: fs) (f' :: fs').

Inductive related : state -> state -> Prop :=
| running fn s s' f f' fs fs' :
    stores_agree P s s' -> frames_related fn [] f f' -> callers_related (gives fn) fs fs' ->
    related (Running s f fs) (Running s' f' fs')
| returned s s' vs vs' :
    stores_agree P s s' -> agree_all (gives entry) vs vs' ->
    related (Returned s vs) (Returned s' vs')
| trapped s s' : stores_agree P s s' -> related (Trapped s) (Trapped s').

Definition in_step (a b : list observation * state) := fst a = fst b /\ related (snd a) (snd b).

#[local] Hint Constructors blocks_related callers_related related : core.

Lemma related_alike a b : related a b -> alike P entry a b.
Proof. destruct 1 as [? ? ? ? ? ? ? ? []| |]; cbn; auto. Qed.

Lemma activate_related fn args args' :
  In fn (functions P) -> may_call (trust_of entry) (trust_of fn) ->
  agree_all (takes fn) args args' -> frames_related fn [] (activate fn args) (activate fn args').
Proof.
  intros. apply frames with (L := [gives fn]) (ts := []) (out := gives fn); auto.
  - now apply first_locals, agree_rev.
  - apply in_block with (ts := []) (out := gives fn); trivial; rewrite app_nil_r; constructor.
Qed.

Lemma leave_related s s' ts vs vs' fs fs' :
  stores_agree P s s' -> agree_all ts vs vs' -> callers_related ts fs fs' ->
  related (leave s vs fs) (leave s' vs' fs').
Proof.
  destruct 3 as [|fn ? ? ? ? ? []]; cbn; auto.
  apply running with fn; trivial. econstructor; eauto.
Qed.

Lemma element_agree s s' x i t : stores_agree P s s' -> element P s x i t = element P s' x i t.
Proof.
  intro H; unfold element.
  now rewrite (inside_agree P s s'), (cells_agree _ _ _ H (Table x) i eq_refl).
Qed.

Lemma element_type s x i tr t fn : element P s x i (tr, t) = Some fn ->
  In fn (functions P) /\ trust_of fn = tr /\ function_type fn = t.
Proof.
  unfold element. destruct inside, N.to_nat; try easy.
  destruct nth_error eqn:Hfound; [destruct function_type_eq as [[= <- <-]|]|]; try easy.
  intros [= <-]; eauto using nth_error_In.
Qed.

Lemma may_call_trans a b c : may_call a b -> may_call b c -> may_call a c.
Proof. unfold may_call; intuition congruence. Qed.

Lemma call_related fn c ins outs ts s s' vs vs' waiting waiting' :
  call_type P fn c ins outs -> may_call (trust_of entry) (trust_of fn) ->
  stores_agree P s s' -> agree_all (ins ++ ts) vs vs' ->
  (forall rest rest', agree_all ts rest rest' ->
     callers_related outs (waiting rest) (waiting' rest')) ->
  in_step (call P s c vs waiting) (call P s' c vs' waiting').
Proof.
  intros [f g Hfound|x tr t] ? ? Hstack ?.
  - split; cbn; trivial. rewrite Hfound. take_values Hstack.
    eauto 6 using activate_related, nth_error_In, may_call_trans.
  - inversion Hstack as [|? ? i ? i' ? Hindex Hargs]; subst. rewrite (Hindex eq_refl).
    split; cbn; trivial. rewrite (element_agree s s') by trivial.
    destruct element as [g|] eqn:Hfound; auto.
    apply element_type in Hfound as (? & <- & <-). take_values Hargs.
    eauto using activate_related, may_call_trans.
Qed.

Lemma branch_target fn L out bs bs' :
  blocks_related fn L out bs bs' -> forall k carried, L @ k == carried ->
  exists L' ends, blocks_related fn (carried :: L') ends (skipn k bs) (skipn k bs').
Proof. induction 1; intros [|k] ?; cbn; try easy; [intros [= <-]|]; eauto. Qed.

(** Progress, preservation and noninterference in one: [related] holds of no [Stuck] state. *)
Theorem lockstep a b : related a b ->
  in_step (step M P a) (step M P b) \/
  trust_of entry = Trusted /\ disclosure (fst (step M P a)) (fst (step M P b)).
Proof.
  destruct 1 as [fn s s' ? ? fs fs' Hstores Hframes Hcallers| |]; [|left; split; cbn; auto..].
  destruct Hframes as [L ts out instrs l l' vs vs' bs bs' Htrust Hlocals Htyped Hstack Hblocks].
  cbn [app] in Htyped.
  assert (Hgoto : forall L ts out next vs vs' bs bs',
    typed P fn L next ts out -> agree_all ts vs vs' -> blocks_related fn L out bs bs' ->
    related (Running s (Frame (length (gives fn)) l vs next bs) fs)
            (Running s' (Frame (length (gives fn)) l' vs' next bs') fs'))
    by (intros; apply running with fn; trivial; econstructor; eauto).
  (* Both machines branch to block [k], which carries values from the top of [Hstack]. *)
  Local Ltac branch Hblocks Hlabel Hstack :=
    let H := fresh in
    destruct (branch_target _ _ _ _ _ Hblocks _ _ Hlabel) as (? & ? & H); inversion H; subst;
    cbn [carries]; take_values Hstack; cbn; eauto.
  destruct Htyped as [|i ins outs next ts out Htype| | |t inner next ts out Hinner Hnext
                      |c|k ? ? ? ? Hlabel|c k ? ? ? ? ? Hlabel|c ks k ? ? ? ? ? Hlabels| | |].
  2: { (* a simple instruction *)
    pose proof (execute_agree M P fn l l' s s' Hlocals Hstores _ _ _ _ _ _ Htype Hstack) as Hboth.
    cbn [step]. destruct (execute M i vs l s), (execute M i vs' l' s').
    destruct Hboth as [[Hseen Heffects] | []]; [left | right]; split; cbn in *; trivial.
    - destruct Heffects; auto. apply running with fn; trivial. econstructor; eauto.
    - destruct Htrust; congruence. }
  all: left; open_stacks; cbn [step].
  - (* the end of a block, or of the function *)
    split; cbn; trivial. destruct Hblocks; cbn; eauto using leave_related.
  - (* [unreachable] *) split; cbn; auto.
  - (* [block] *) split; cbn; trivial. take_values Hstack. eauto.
  - (* [loop] *) split; cbn; trivial. take_values Hstack. eauto using typed_loop.
  - (* [if] *)
    split; cbn; trivial. match goal with H : agree_all _ _ _ |- _ => take_values H end.
    destruct N.eqb; eauto.
  - (* [br] *) split; cbn; trivial. branch Hblocks Hlabel Hstack.
  - (* [br_if] *)
    split; cbn; trivial. destruct N.eqb; eauto.
    match goal with H : agree_all _ _ _ |- _ => branch Hblocks Hlabel H end.
  - (* [br_table] *)
    split; cbn; trivial.
    assert (Hchosen : In (nth (N.to_nat b) ks k) (k :: ks))
      by (destruct (nth_in_or_default (N.to_nat b) ks k); cbn; auto).
    match goal with H : agree_all _ _ _ |- _ => branch Hblocks (Hlabels _ Hchosen) H end.
  - (* [return] *) split; cbn; trivial. take_values Hstack. eauto using leave_related.
  - (* a call *) eapply call_related; eauto. intros. apply caller with fn; trivial.
    econstructor; eauto.
  - (* a tail call *) eapply call_related; eauto.
Qed.

End Lockstep.
