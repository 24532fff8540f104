//! A boat's report, as a line of text or of JSON.

use serde_json::json;
use vehicle_link::{Details, Phase, Reason, Report};

use crate::words;

fn accuracy_m(details: Details) -> f64 {
    f64::from(details.accuracy_dm) / 10.0
}

fn phase(details: Details) -> Option<&'static str> {
    Some(details.phase()).filter(|&phase| phase != Phase::None).map(Phase::name)
}

/// What follows the alarms in a line of text.
fn remarks(details: Details, reason: Reason) -> String {
    let mut remarks = vec![format!("±{:.1} m", accuracy_m(details))];
    remarks.extend((details.lap > 0).then(|| format!("lap {}", u32::from(details.lap) + 1)));
    remarks.extend(phase(details).map(str::to_owned));
    remarks.extend((reason != Reason::Order).then(|| reason.name().to_owned()));
    format!("  ({})", remarks.join("; "))
}

pub fn line(report: &Report, details: Option<Details>, is_json: bool) -> String {
    let ((lat, lon), alarms) = (report.position.degrees(), words::alarms(report.alarms.bits));
    let speed = f64::from(report.north_mm_s).hypot(report.east_mm_s.into()).round() / 1000.0;
    let [port, starboard] = [report.port, report.starboard].map(|side| f64::from(side) / 100.0);
    let (mode, heading) = (report.mode.name(), f64::from(report.heading_cdeg) / 100.0);
    let reason = Details::reason(details, report);
    if is_json {
        return json!({
            "mode": mode, "cause": report.cause.name(), "alarms": alarms,
            "lat": lat, "lon": lon, "heading": heading, "speed": speed,
            "port": port, "starboard": starboard, "batteries": report.batteries,
            "waypoint": report.waypoint, "cross_track_m": f64::from(report.cross_track_cm) / 100.0,
            "log_free_mb": report.log_free_mb, "dropped": report.dropped,
            "reason": reason.name(),
            "objection": details.and_then(Details::objection).map(Reason::name),
            "accuracy_m": details.map(accuracy_m),
            "phase": details.and_then(phase),
            "lap": details.map(|details| details.lap),
        })
        .to_string();
    }
    let alarms = if alarms.is_empty() { "none".to_owned() } else { alarms.join(" ") };
    let remarks = details.map(|details| remarks(details, reason)).unwrap_or_default();
    format!(
        "{mode:7} {lat:.7} {lon:.7} {heading:5.1}° {speed:.2} m/s  thrust {port:4.0}% {starboard:4.0}%  alarms: {alarms}{remarks}"
    )
}
