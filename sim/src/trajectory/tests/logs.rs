//! One flight, as each logger writes it.

use nalgebra::UnitQuaternion;

use super::samples::curve;
use super::*;

/// rad/s: the heading passes π.
const TURN_RATE: f64 = 0.8;

/// Four seconds at 50 Hz. Each word of `cells` names a value, with an optional `*factor`; other words are copied.
fn log(header: &str, cells: &str) -> String {
    let mut text = format!("{header}\n");
    for row in 0..=200 {
        let time = f64::from(row) / 50.0;
        let (p, yaw) = (curve(time)[0], TURN_RATE * time + 0.5);
        let q = UnitQuaternion::from_euler_angles(0.0, 0.0, yaw - whole_turns(yaw));
        let cell = |word: &str| {
            let (name, factor) = word.split_once('*').unwrap_or((word, "1"));
            let value = match name {
                "row" => f64::from(row + 1),
                "t" => time,
                "epoch" => 1.7e9 + time,
                "clock" => return format!("2026-03-01T12:00:{time:05.2}"),
                "x" | "y" | "z" => p[usize::from(name.as_bytes()[0] - b'x')],
                "yaw" => yaw - whole_turns(yaw),
                "bearing" => (TAU / 4.0 - yaw).rem_euclid(TAU),
                "qz" => q.k,
                "qw" => q.w,
                _ => return word.to_owned(),
            };
            (value * factor.parse::<f64>().unwrap()).to_string()
        };
        let separator = if cells.contains(',') { "," } else { " " };
        text += &(cells.split(separator).map(cell).collect::<Vec<_>>().join(separator) + "\n");
    }
    text
}

#[test]
fn every_loggers_file_gives_the_same_flight() {
    let logs = [
        ("# timestamp tx ty tz qx qy qz qw", "epoch x y z 0 0 qz qw", ""),
        ("", "epoch x y z 0 0 qz qw", ""),
        (
            "#timestamp, p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_w [], q_RS_x [], q_RS_y [], q_RS_z [], \
             v_RS_R_x [m s^-1], v_RS_R_y [m s^-1], v_RS_R_z [m s^-1]",
            "epoch*1e9,x,y,z,qw,0,0,qz,1,2,3",
            "",
        ),
        (
            "Objects\n50\n,,Global Angle cf1:cf1,,,,,\nFrame,Sub Frame,RX,RY,RZ,TX,TY,TZ\n,,rad,rad,rad,mm,mm,mm",
            "row,0,0,0,yaw,x*1e3,y*1e3,z*1e3",
            "",
        ),
        (
            "Timestamp,acc.x,acc.y,acc.z,stateEstimate.x,stateEstimate.y,stateEstimate.z,stabilizer.yaw,\
             ctrltarget.x,ctrltarget.y,ctrltarget.z,ctrltarget.yaw",
            "t*1e3,0,0,1,x,y,z,yaw*57.29577951308232,0,0,1,0",
            "",
        ),
        (
            "%time,field.header.frame_id,field.pose.position.x,field.pose.position.y,field.pose.position.z,\
             field.pose.orientation.x,field.pose.orientation.y,field.pose.orientation.z,field.pose.orientation.w",
            "epoch*1e9,world,x,y,z,0,0,qz,qw",
            "",
        ),
        ("time,pos_x,pos_y,pos_z,vel_x,vel_y,vel_z,psi,mode", "epoch*1e3,x,y,z,0,0,0,yaw,OFFBOARD", ""),
        ("% t x y z yaw", "t x y z yaw", ""),
        ("timeMs,posX,posY,posZ,yawDeg", "t*1e3,x,y,z,yaw*57.29577951308232", ""),
        ("timestamp,timestamp_sample,x,y,z,heading", "t*1e6,t*1e6,y,x,z*-1,bearing", "--ned"),
        ("stamp,px,py,pz,q0,q1,q2,q3", "epoch*1e6,x,y,z,qw,0,0,qz", ""),
        ("datetime,X,Y,Z,q[0],q[1],q[2],q[3]", "clock,x,y,z,0,0,qz,qw", ""),
        ("t,x,y,z,qx,qy,qz,qw", "t,x,y,z,qw,qz,0,0", ""),
        ("t,north,east,down,heading", "t,y,x,z*-1,bearing", ""),
        ("t,x,y,z,yaw", "t,y,x,z*-1,bearing", "--ned"),
        ("a,b,c,d,e", "yaw,z*100,y*100,x*100,t*1e3", "--columns t=e,x=d,y=3,z=b,yaw=a --units cm,ms"),
        ("x,y,z,yaw", "x,y,z,yaw", "--sample-rate 50"),
        ("t,cf1.x,cf1.y,cf1.z,cf1.yaw,cf2.x,cf2.y,cf2.z,cf2.yaw", "t,0,0,1,0,x,y,z,yaw", "--id cf2"),
    ];
    for (header, cells, flags) in logs {
        let (path, account) = read(&log(header, cells), flags).unwrap_or_else(|error| panic!("{header}: {error:#}"));
        assert!((path.duration() - 4.0).abs() < 1e-5 && !account.contains('\n'), "{account}");
        for time in [0.0, 1.7, 3.99] {
            assert!((path.at(time).position - curve(time)[0]).norm() < 1e-4, "{account}");
            assert!((path.at(time).yaw - 0.5 - TURN_RATE * time).abs() < 1e-3, "{account}");
        }
    }
}

#[test]
fn what_is_ambiguous_is_refused_with_its_cure() {
    let second = |line: &str| format!("{line}\n{},5,5,1\n", line.split(',').next().unwrap());
    let cases = [
        (log("t,x,y,z,yaw", "t,x,y,z,yaw*57.3"), "`yaw_deg`"),
        (log("t,x,y,z,yaw", "t,x,y,z,t*4"), "`yaw_deg`"),
        (log("t,x,y,z", "t,x*1e3,y*1e3,z*1e3"), "--units mm"),
        (log("t,x,y,z", "t*500,x,y,z"), "would crawl"),
        (log("timestamp,x,y,z", "t*1e6,x,y,z"), "--units s, ms, us or ns"),
        (log("t,x1,y1,z1,x2,y2,z2", "t,x,y,z,0,0,1"), "--id"),
        (log("", "t,x,y,z").trim().lines().map(second).collect(), "as if from several vehicles"),
        (log("? t x y z", "t x y z"), "5 names for 4 columns"),
        (log("t,lat,lon,alt", "t,47,8,400"), "--columns"),
        (log("t,x,y,z,qx,qy,qz,qw", "t,x,y,z,1,2,3,4"), "no rotation"),
        (log("t,x,y,z", "t,x,y,z") + &log("", "t,x,y,z"), "several flights"),
    ];
    for (text, cure) in cases {
        assert!(refusal(&text, "").contains(cure), "{cure}: {}", refusal(&text, ""));
    }
}

#[test]
fn what_only_looks_ambiguous_still_opens() {
    let labelled = "name,t,x,y,z,yaw\nhome,0,0,0,1,0\nA,3,1,0,1,4\nA,4,1,0,1,4\nhome,9,0,0,1,8\n";
    assert!((read(labelled, "").unwrap().0.at(9.0).yaw - 8.0).abs() < 1e-9);

    let rows: String = (0..25).map(|row| format!("{},{},{},1\n", 3 * row, row % 2, row / 2)).collect();
    assert_eq!(read(&format!("timestamp,x,y,z\n{rows}"), "").unwrap().0.duration(), 72.0);
}

#[test]
fn a_vehicle_is_chosen_by_its_id() {
    let text = log("drone_id,t,x,y,z", "a,t,0,0,1") + &log("", "b,t,x,y,z");
    assert!(refusal(&text, "").contains("`drone_id` holds several vehicles (a, b)"));
    assert!((read(&text, "--id b").unwrap().0.at(2.0).position - curve(2.0)[0]).norm() < 1e-4);
    assert!(refusal(&text, "--id c").contains("holds a, b"));
}
