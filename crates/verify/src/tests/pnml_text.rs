//! A short notation for test nets. The end-to-end tests include this file too.

/// Writes PNML for `a=2 b; t: a a -> b; u: b !a ~c ->`, where `!` inhibits and `~` resets.
pub fn pnml(net: &str) -> String {
    let mut parts = net.split(';');
    let mut body = String::new();
    for place in parts.next().unwrap().split_whitespace() {
        let (id, tokens) = place.split_once('=').unwrap_or((place, "0"));
        body += &format!(
            "<place id='{id}'><initialMarking><text>{tokens}</text></initialMarking></place>\n"
        );
    }
    for transition in parts {
        let (id, arcs) = transition.trim().split_once(':').unwrap();
        let (inputs, outputs) = arcs.split_once("->").unwrap();
        body += &format!("<transition id='{id}'/>\n");
        for input in inputs.split_whitespace() {
            let kind = ["inhibitor", "reset", "normal"]["!~".find(&input[..1]).unwrap_or(2)];
            let place = input.trim_start_matches(['!', '~']);
            body += &format!(
                "<arc source='{place}' target='{id}'><arctype><text>{kind}</text></arctype></arc>\n"
            );
        }
        body.extend(
            outputs.split_whitespace().map(|to| format!("<arc source='{id}' target='{to}'/>\n")),
        );
    }
    format!("<pnml><net id='net'><page id='page'>\n{body}</page></net></pnml>\n")
}
