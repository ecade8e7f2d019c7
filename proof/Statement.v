(** What is claimed. Noninterference.v proves it. *)

From CtWasm Require Export Semantics Typing.

(** Two values with this label differ only in secrets. *)
Definition agree (l : label) (a b : value) := l = Public -> a = b.

Inductive agree_all : list type -> list value -> list value -> Prop :=
| agree_nil : agree_all [] [] []
| agree_cons t ts a xs b ys :
    agree (label_of t) a b -> agree_all ts xs ys -> agree_all (t :: ts) (a :: xs) (b :: ys).

Definition place_label P p :=
  match p with Memory m => nth m (memories P) Public | _ => Public end.

(** Two stores differ only in secret globals and in the bytes of secret memories. *)
Record stores_agree P (s s' : store) := {
  globals_agree k g :
    globals P @ k == g -> agree (label_of (content g)) (global_at s k) (global_at s' k);
  sizes_agree p : size (row_at s p) = size (row_at s' p);
  cells_agree p a : agree (place_label P p) (cell (row_at s p) a) (cell (row_at s' p) a) }.

(** Two calls of [fn] have come equally far, and differ only in secrets. Neither is [Stuck]. *)
Definition alike P (fn : function) (a b : state) :=
  match a, b with
  | Running s f _, Running s' f' _ => stores_agree P s s' /\ code f = code f'
  | Returned s vs, Returned s' vs' => stores_agree P s s' /\ agree_all (gives fn) vs vs'
  | Trapped s, Trapped s' => stores_agree P s s'
  | _, _ => False
  end.

(** Two calls of an untrusted function that differ only in secrets are alike after any number of
    steps, and make the same observations in each. Nothing asks that they ever end. *)
Definition noninterference := forall M P fn s s' args args',
  well_typed P -> In fn (functions P) -> trust_of fn = Untrusted ->
  stores_agree P s s' -> agree_all (takes fn) args args' ->
  let a := start s fn args in
  let b := start s' fn args' in
  forall n, alike P fn (after M P n a) (after M P n b) /\ observed M P n a = observed M P n b.

(** The same holds of any function, until the two calls declassify different values. *)
Definition only_declassify_leaks := forall M P fn s s' args args',
  well_typed P -> In fn (functions P) ->
  stores_agree P s s' -> agree_all (takes fn) args args' ->
  let a := start s fn args in
  let b := start s' fn args' in
  forall n,
    (forall k v v', k <= n ->
       observed M P k a = [Declassified v] -> observed M P k b = [Declassified v'] -> v = v') ->
    alike P fn (after M P n a) (after M P n b) /\ observed M P n a = observed M P n b.
