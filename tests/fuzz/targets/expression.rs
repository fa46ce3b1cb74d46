//! Expressions and units.

#![no_main]

use nernst_model::Unit;
use nernst_model::expression::{Expr, Symbols, compile, parse};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = nernst_sdk::text::decode(bytes);
    if let Ok(unit) = Unit::parse(&text) {
        assert!(!unit.to_string().is_empty());
    }
    let Ok(expr) = parse(&text) else { return };
    if let Expr::Number(_, Some((unit, spelling))) = &expr {
        let again = Unit::parse(spelling).expect("a unit's spelling is handed on, and read again");
        assert!(again.same_dimension(*unit));
    }
    let mut names = Symbols(vec![("x".into(), Unit::MICROMETRE), ("m".into(), Unit::ONE)]);
    let Ok(compiled) = compile(&expr, &mut names) else { return };
    let unit = compiled.unit().coherent();
    compiled.into_formula(unit).expect("a value converts to its own SI unit").value(|_| 0.5);
});
