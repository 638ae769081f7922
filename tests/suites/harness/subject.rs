//! A toy plugin for the fault sweep's own tests. It adds two items to a list, soundly or with the
//! one flaw named in its `flaw` setting.

use std::env;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::ExitCode;

fn setting(name: &str) -> String {
    env::var(format!("PLUGIN_{name}")).unwrap_or_default()
}

/// The body of a 200, or whatever else came back.
fn send(method: &str, path: &str) -> Result<String, String> {
    let mut reply = String::new();
    let token = setting("TOKEN");
    let request = format!("{method} {path} HTTP/1.0\r\nAuthorization: {token}\r\n\r\n");
    TcpStream::connect(setting("ADDRESS"))
        .and_then(|mut stream| {
            stream.write_all(request.as_bytes())?;
            stream.read_to_string(&mut reply)
        })
        .map_err(|error| error.to_string())?;
    match reply.split_once("\r\n\r\n") {
        Some((head, body)) if head.contains(" 200 ") => Ok(body.into()),
        _ => Err(reply),
    }
}

fn run(flaw: &str) -> Result<(), String> {
    let present = send("GET", "/")?;
    match flaw {
        "refuses_leftovers" if !present.is_empty() => return Err("not empty".into()),
        "takes_some_for_all" if !present.is_empty() => return Ok(()),
        _ => {}
    }
    for item in ["a", "b"]
        .into_iter()
        .filter(|item| !present.contains(item))
    {
        let add = || send("PUT", &format!("/{item}"));
        match (add(), flaw) {
            (Ok(_), _) | (Err(_), "ignores_errors") => {}
            (Err(_), "retries_blindly") => drop(add()?),
            (Err(reply), _) => return Err(reply),
        }
    }
    Ok(())
}

fn main() -> ExitCode {
    let flaw = setting("FLAW");
    let Err(reply) = run(&flaw) else {
        return ExitCode::SUCCESS;
    };
    if flaw == "quotes_errors" {
        eprintln!("{reply}");
    }
    ExitCode::FAILURE
}
