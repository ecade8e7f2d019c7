//! What ties the Coq model under `proof/` to the product. Only the ignored tests need Coq, and
//! `scripts/check-proof` runs them.

mod agreement;
#[path = "../front/corpus.rs"]
#[expect(dead_code, reason = "a script's verdict is not compared")]
mod corpus;
mod examples;
mod export;
mod signatures;
mod term;
mod trace;
mod walk;

fn assemble(text: &str) -> Vec<u8> {
    match ctwasm_text::assemble(text) {
        Ok(assembled) => assembled.bytes,
        Err(error) => panic!("{error} at {:?} of\n{text}", error.span()),
    }
}
