//! The constructs that are refused, each with what to do instead.

use super::syntax::{Checked, refuse};

const NATIVE: &str = "write the mechanism as a native plugin (`nernst new mechanism NAME`)";

fn remedy(word: &str) -> Option<&'static str> {
    Some(match word {
        "VERBATIM" => {
            "it holds C code. Write it as NMODL statements, or as a native plugin (`nernst new mechanism NAME`)"
        }
        "POINTER" | "BBCOREPOINTER" | "EXTERNAL" => {
            "declare the variable as a PARAMETER, and wire a field to it through the membrane's `inputs`"
        }
        "ARTIFICIAL_CELL" => "give the times of its spikes to a synapse as `events`",
        "net_send" | "net_move" => {
            "a mechanism cannot send itself events. Keep the time of the last event in NET_RECEIVE, and compare `t` \
             with it in BREAKPOINT"
        }
        "net_event" => "a mechanism cannot emit events. Find spikes with a probe and a `crossing` measure",
        "WATCH" => "test the condition with `if` in a PROCEDURE that BREAKPOINT solves",
        "FOR_NETCONS" => "a mechanism has one stream of events, so use the arguments of NET_RECEIVE directly",
        "RANDOM" | "scop_random" | "exprand" | "normrand" | "poisrand" | "poisson" | "gauss" | "set_seed"
        | "setseed" | "unirand" | "nrn_random_pick" | "nrn_random_play" => {
            "there are no random numbers. Declare a PARAMETER, and wire noise to it through the membrane's `inputs`"
        }
        "BEFORE" | "AFTER" => "move its statements to INITIAL, or to a PROCEDURE that BREAKPOINT solves",
        "NONLINEAR" => {
            "write the equations as rates in a DERIVATIVE block, and SOLVE it with STEADYSTATE derivimplicit"
        }
        "FUNCTION_TABLE" => "write the function as a FUNCTION",
        "LONGITUDINAL_DIFFUSION" => {
            "a mechanism sees one site. Delete the line if diffusion along the cable is negligible"
        }
        "INCLUDE" => "paste the included file in its place",
        "START" => "set the starting value in INITIAL",
        "printf" | "fprintf" => "delete the call, and watch the value with `record` and a probe",
        "MUTEXLOCK" | "MUTEXUNLOCK" | "PROTECT" => "delete the word: sites share no variable, so none needs a lock",
        "CONDUCTANCE" => "delete the line: the slope of each current is found from its expression",
        "LAG" => "add a STATE that follows the variable with a time constant",
        "CONSTRUCTOR" | "DESTRUCTOR" | "DISCRETE" | "PARTIAL" | "STEPPED" | "TERMINAL" | "MATCH" | "SENS" | "PLOT"
        | "RESET" | "FORALL" | "SWEEP" => NATIVE,
        _ => return None,
    })
}

/// Refuses a word that starts a construct of tier 3.
pub fn check(word: &str, line: usize) -> Checked<()> {
    remedy(word).map_or(Ok(()), |remedy| refuse(line, format!("`{word}` is not supported: {remedy}")))
}

/// Whether the word is reserved, so that it cannot be the name of a variable.
pub fn is_keyword(word: &str) -> bool {
    remedy(word).is_some() && word.bytes().all(|byte| !byte.is_ascii_lowercase())
}
