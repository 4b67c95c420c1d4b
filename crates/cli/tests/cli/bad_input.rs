//! Bad input, and input past the limits, ends in one line and status 2.

use std::io::Read;

use crate::Desk;

const PLAN: &str = "plan --start 0,0,0 --goal 1,0,0 --map";

#[test]
fn each_bad_file_or_key_is_named() {
    let desk = Desk::new();
    let map = "image: big.pgm\nresolution: 0.05\norigin: [0, 0, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.2";
    desk.write("big.yaml", map);
    desk.write("big.pgm", "P5 900000 900000 255\n");
    desk.write("deep.yaml", "[".repeat(100_000));
    let laughs = (1..30).map(|n| format!("a{n}: &a{n} [{}]\n", format!("*a{},", n - 1).repeat(9)));
    desk.write("laughs.yaml", format!("a0: &a0 ha\n{}", laughs.collect::<String>()));
    desk.write("notes.txt", "no log");
    desk.write("short.clf", "FLASER 999999999999 1 2");
    desk.write("old.bag", "#ROSBAG V2.0\n\u{7f}\u{7f}\u{7f}\u{7f}");
    let cases = [
        (format!("{PLAN} none.yaml"), "none.yaml: no such file"),
        (format!("{PLAN} big.yaml"), "big.pgm: the image is 900000 × 900000"),
        (format!("{PLAN} deep.yaml"), "deep.yaml: "),
        (format!("{PLAN} maps/flat.yaml --params laughs.yaml"), "laughs.yaml: "),
        (format!("{PLAN} maps/flat.yaml --out notes.txt"), "notes.txt: cannot make this folder"),
        ("demo -p amcl.max_particles=2000000".into(), "amcl.max_particles is 2000000"),
        ("demo -p acml.alpha1=1".into(), "there is no node `acml`"),
        ("fuse none.mcap".into(), "none.mcap: no such file"),
        ("fuse notes.txt".into(), "notes.txt: this is neither"),
        ("fuse short.clf".into(), "short.clf: line 1"),
        ("info old.bag".into(), "old.bag: not a readable ROS 1 bag"),
        ("info maps".into(), "maps: this folder is no bag"),
        ("info .".into(), "did you mean ./old.bag?"),
    ];
    cases.iter().for_each(|(line, cause)| desk.fail(line, 2, cause));
}

#[test]
fn text_files_read_the_same_in_every_encoding() {
    let desk = Desk::new();
    let log: String =
        (0..20).map(|n| format!("FLASER 3 2 2.5 2 0 0 0 {} 0 0 {n}.5 host 0\n\n", f64::from(n) * 0.1)).collect();
    let wide = |text: &str| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    let forms = [log.clone().into_bytes(), format!("\u{feff}{}", log.replace('\n', "\r\n")).into_bytes(), wide(&log)];
    let [plain, windows, utf16] = forms.map(|form| {
        desk.write("café.clf", form);
        desk.succeed("fuse café.clf");
        desk.read("out/fuse/trajectory.tum")
    });
    assert!(plain.split(|&byte| byte == b'\n').count() == 21 && plain == windows && plain == utf16);
}

#[test]
fn a_bzip2_log_is_read_as_far_as_it_is_whole_and_within_limits() {
    let desk = Desk::new();
    let packed = |text: &str| {
        let mut bytes = Vec::new();
        bzip2::read::BzEncoder::new(text.as_bytes(), bzip2::Compression::fast()).read_to_end(&mut bytes).unwrap();
        bytes
    };
    let lines = |from: u32| -> String {
        (from..from + 10).map(|n| format!("FLASER 3 2 2.5 2 0 0 0 {} 0 0 {n}.5 host 0\n", f64::from(n) * 0.1)).collect()
    };
    // Parallel packers write one stream after another.
    let log = [packed(&lines(0)), packed(&lines(10))].concat();
    desk.write("whole.clf.bz2", &log);
    assert_eq!(desk.succeed("fuse whole.clf.bz2")["poses"], 20);

    desk.write("cut.clf.bz2", &log[..log.len() - 40]);
    let ended = desk.run("fuse cut.clf.bz2");
    assert!(ended.summary["poses"] == 10 && ended.stderr.contains("cut.clf.bz2: "), "{}", ended.stderr);
    desk.write("junk.clf.bz2", "BZh9 and then no more");
    desk.fail("fuse junk.clf.bz2", 2, "junk.clf.bz2: ");
    desk.write("blank.clf.bz2", packed(&format!("{:999}\n", "").repeat(1000)).repeat(140));
    desk.fail("fuse blank.clf.bz2", 2, "it unpacks to over 200 times its size");
}
