//! An X server of its own, with the console on it, xdotool's hands and a view of the screen.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use egui::Color32;
use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;

use super::wait_until;

pub const SIZE: [u32; 2] = [1024, 600];
const BUTTON: Color32 = Color32::from_rgb(0xdd, 0xe3, 0xe8);

/// A program that is ended when this is dropped.
pub struct Running(pub Child);

impl Running {
    /// Gives the first line that it prints too.
    pub fn announcing(command: &mut Command) -> (Self, String) {
        let child = command.stdout(Stdio::piped()).spawn();
        let mut child =
            Self(child.unwrap_or_else(|cause| panic!("cannot run {command:?}: {cause}")));
        let line = BufReader::new(child.0.stdout.as_mut().unwrap()).lines().next();
        (child, line.unwrap_or_else(|| panic!("{command:?} has failed")).unwrap())
    }

    pub fn terminate(&mut self) {
        if self.0.try_wait().unwrap().is_none() {
            kill_process(Pid::from_child(&self.0), Signal::TERM).unwrap();
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.terminate();
        let _ = self.0.wait();
    }
}

/// The fields are dropped in this order.
pub struct Desktop {
    pub console: Option<Running>,
    window: String,
    display: String,
    _server: Running,
    screen: TempDir,
    folder: TempDir,
}

impl Desktop {
    pub fn start() -> Self {
        // On a disk, the server would stall whenever its screen is being written back.
        let screen = tempfile::tempdir_in("/dev/shm").unwrap();
        let (server, number) = Running::announcing(
            Command::new("Xvfb")
                .args(["-displayfd", "1", "-nolisten", "tcp", "-noreset", "-screen", "0"])
                .args([&format!("{}x{}x24", SIZE[0], SIZE[1]), "-fbdir"])
                .arg(screen.path())
                // It complains of each display number that is taken.
                .stderr(Stdio::null()),
        );
        Self {
            console: None,
            window: String::new(),
            display: format!(":{number}"),
            _server: server,
            screen,
            folder: tempfile::tempdir().unwrap(),
        }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn command(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.folder.path()).env("XDG_STATE_HOME", self.path("state"));
        command.env("DISPLAY", &self.display).env("WINIT_X11_SCALE_FACTOR", "1");
        command
    }

    /// Gives what xdotool prints, if it succeeds.
    fn try_to(&self, words: &str) -> Option<String> {
        let output = self.command("xdotool").args(words.split_whitespace()).output();
        let output = output.expect("cannot run xdotool");
        output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
    }

    #[track_caller]
    pub fn xdotool(&self, words: &str) -> String {
        let words = words.replace("WINDOW", &self.window);
        self.try_to(&words).unwrap_or_else(|| panic!("xdotool {words} has failed"))
    }

    pub fn open(&mut self, arguments: &[&str]) {
        let mut command = self.command(env!("CARGO_BIN_EXE_vehicle-console"));
        let mut console = Running(command.args(arguments).spawn().unwrap());
        wait_until("the window is open", || {
            assert_eq!(console.0.try_wait().unwrap(), None, "the console has ended");
            self.window =
                self.try_to("search --onlyvisible --name vehicle-console").unwrap_or_default();
            !self.window.is_empty()
        });
        self.console = Some(console);
        self.xdotool("windowfocus --sync WINDOW");
        self.wait_for_pixel(2, SIZE[1] - 2, BUTTON);
    }

    /// Tells whether the console ended well.
    pub fn wait_for_end(&mut self) -> bool {
        let Running(child) = &mut self.console.take().unwrap();
        wait_until("the console has ended", || child.try_wait().unwrap().is_some());
        child.wait().unwrap().success()
    }

    pub fn keys(&self, keys: &str) {
        self.xdotool(&format!("key {keys}"));
    }

    pub fn click(&self, x: u32, y: u32) {
        self.xdotool(&format!("mousemove {x} {y} click 1"));
    }

    /// Clicks at a place, and then on an item in the first column of the menu that opens there.
    pub fn choose(&self, [x, y]: [u32; 2], title_lines: u32, item: u32) {
        self.click(x, y);
        let (x, y) = (x + 20, y + 30 + 16 * title_lines + 34 * item);
        self.wait_for_pixel(x, y, BUTTON);
        self.click(x, y);
        wait_until("the menu has closed", || {
            let [red, green, blue, _] = self.pixel(x, y).to_array();
            red.abs_diff(blue) > 20 || red.abs_diff(green) > 20
        });
    }

    pub fn title(&self) -> String {
        self.xdotool("getwindowname WINDOW")
    }

    #[track_caller]
    pub fn wait_for_title(&self, part: &str) {
        wait_until(&format!("the title has {part:?}"), || self.title().contains(part));
    }

    /// The server keeps its screen in a file that ends with the pixels.
    pub fn pixel(&self, x: u32, y: u32) -> Color32 {
        let (path, mut bytes) = (self.screen.path().join("Xvfb_screen0"), [0; 4]);
        let from_end = 4 * u64::from((SIZE[1] - y) * SIZE[0] - x);
        let offset = fs::metadata(&path).unwrap().len() - from_end;
        File::open(path).unwrap().read_exact_at(&mut bytes, offset).unwrap();
        Color32::from_rgb(bytes[2], bytes[1], bytes[0])
    }

    #[track_caller]
    pub fn wait_for_pixel(&self, x: u32, y: u32, colour: Color32) {
        wait_until(&format!("{x}, {y} is {colour:?}"), || self.pixel(x, y) == colour);
    }
}
