//! Prints, for each pass of the optimiser, the work that slows down most without it.
//!
//! ```sh
//! cargo bench -p ctwasm-benches --bench passes
//! ```

use ctwasm::Engine;
use ctwasm::internal::{Pass, engine_without};
use ctwasm_benches::Times;
use ctwasm_benches::work::{BULK, aeads, on_messages, single_operations, untuned_kernels};

fn main() -> ctwasm::Result<()> {
    let mut engines = vec![Engine::default()];
    for pass in Pass::ALL {
        engines.push(engine_without(pass)?);
    }
    let mut gains = Pass::ALL.map(|_| Vec::new());
    for work in [
        untuned_kernels(),
        aeads(BULK),
        on_messages(BULK),
        single_operations(),
    ]
    .concat()
    {
        let Times(times) = Times::race(engines.iter().map(|engine| work.on(engine)).collect());
        for (gains, (_, without)) in gains.iter_mut().zip(&times[1..]) {
            gains.push((without / times[0].1, work.title()));
        }
    }

    println!("| pass | geometric mean | largest gain | on |\n| --- | ---: | ---: | --- |");
    for (pass, mut gains) in Pass::ALL.into_iter().zip(gains) {
        gains.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mean = gains.iter().map(|(gain, _)| gain.ln()).sum::<f64>() / gains.len() as f64;
        let (largest, work) = &gains[0];
        println!("| `{pass:?}` | {:.2} | {largest:.2} | {work} |", mean.exp());
    }
    Ok(())
}
