//! The window and its event loop.

mod gl;
mod keyboard;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use egui_glow::EguiGlow;
use vehicle_support::{Context, Error, Result};
use winit::application::ApplicationHandler;
use winit::dpi::{LogicalSize, PhysicalSize};
use winit::event::{ElementState, Touch, TouchPhase, WindowEvent};
use winit::event_loop::{ActiveEventLoop, ControlFlow, EventLoop, EventLoopProxy};
use winit::keyboard::ModifiersState;
use winit::window::{Fullscreen, Window, WindowId};

use crate::command::Command;
use crate::console::Console;
use gl::Canvas;

/// How often the window is drawn while nothing asks for it.
const TICK: Duration = Duration::from_millis(250);
/// A boat on a good link answers within this time, so one frame shows both a key and its effect.
const ROUND_TRIP: Duration = Duration::from_millis(50);

struct App<'a, F> {
    console: &'a mut Console,
    after_frame: F,
    /// Carries the moments at which a frame is wanted.
    proxy: EventLoopProxy<Instant>,
    screen: Option<(EguiGlow, Canvas)>,
    modifiers: ModifiersState,
    next_tick: Instant,
    is_hidden: bool,
    title: String,
    signalled: Arc<AtomicBool>,
    outcome: Result<()>,
}

impl<F: FnMut(&mut Console, Duration)> App<'_, F> {
    fn draw(&mut self) {
        let (Some((egui, canvas)), began) = (&mut self.screen, Instant::now()) else { return };
        egui.run(&canvas.window, |context| self.console.frame(context));
        egui.paint(&canvas.window);
        canvas.present();
        (self.after_frame)(self.console, began.elapsed());
    }
}

impl<F: FnMut(&mut Console, Duration)> ApplicationHandler<Instant> for App<'_, F> {
    fn resumed(&mut self, events: &ActiveEventLoop) {
        let monitor =
            events.primary_monitor().map(|monitor| monitor.size()).filter(|size| size.width > 1);
        let attributes = Window::default_attributes()
            .with_title("vehicle-console")
            .with_inner_size(monitor.unwrap_or(PhysicalSize::new(1024, 600)))
            .with_min_inner_size(LogicalSize::new(640, 480))
            .with_maximized(true);
        match Canvas::open(events, attributes) {
            Ok(canvas) => {
                let egui = EguiGlow::new(events, Arc::clone(&canvas.gl), None, None, false);
                let proxy = self.proxy.clone();
                egui.egui_ctx.set_request_repaint_callback(move |request| {
                    let _ = proxy.send_event(Instant::now() + request.delay.min(TICK));
                });
                crate::ui::theme::install(&egui.egui_ctx);
                self.screen = Some((egui, canvas));
            }
            Err(cause) => {
                let error = Error::new(format!("cannot draw with OpenGL: {cause}"));
                self.outcome = Err(error.note("on Debian it needs libegl1 and libgl1-mesa-dri"));
                events.exit();
            }
        }
    }

    fn user_event(&mut self, _: &ActiveEventLoop, wanted: Instant) {
        self.next_tick = self.next_tick.min(wanted);
    }

    fn window_event(&mut self, _: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let Some((egui, canvas)) = &mut self.screen else { return };
        match &event {
            WindowEvent::RedrawRequested => return self.draw(),
            // These stand for keys that were already down when the window got the focus.
            WindowEvent::KeyboardInput { is_synthetic: true, .. } => return,
            WindowEvent::KeyboardInput { event, .. } => {
                let stroke = keyboard::stroke(event, self.modifiers);
                if stroke.is_some_and(|stroke| self.console.press(stroke)) {
                    self.next_tick = self.next_tick.min(Instant::now() + ROUND_TRIP);
                    return;
                } else if !self.console.is_typing() && event.state.is_pressed() {
                    return;
                }
            }
            WindowEvent::ModifiersChanged(modifiers) => self.modifiers = modifiers.state(),
            WindowEvent::CloseRequested => self.console.run(Command::Quit),
            WindowEvent::Occluded(is_hidden) => self.is_hidden = *is_hidden,
            WindowEvent::Resized(_) => canvas.resize(),
            _ => {}
        }
        if egui.on_window_event(&canvas.window, &event).repaint {
            canvas.window.request_redraw();
        }
        // A slider misses a tap that begins and ends within one frame.
        if let WindowEvent::MouseInput { state: ElementState::Pressed, .. }
        | WindowEvent::Touch(Touch { phase: TouchPhase::Started, .. }) = event
        {
            self.draw();
        }
    }

    fn about_to_wait(&mut self, events: &ActiveEventLoop) {
        if self.console.has_quit || self.signalled.load(Ordering::Relaxed) {
            return events.exit();
        }
        let Some((_, Canvas { window, .. })) = &self.screen else { return };
        if Instant::now() >= self.next_tick {
            self.next_tick = Instant::now() + TICK;
            self.console.update();
            if !self.is_hidden {
                window.request_redraw();
            }
        }
        let title = self.console.title();
        if title != self.title {
            window.set_title(&title);
            self.title = title;
        }
        if std::mem::take(&mut self.console.toggles_full_screen) {
            window.set_fullscreen(
                window.fullscreen().is_none().then_some(Fullscreen::Borderless(None)),
            );
        }
        events.set_control_flow(ControlFlow::WaitUntil(self.next_tick));
    }

    fn exiting(&mut self, _: &ActiveEventLoop) {
        if let Some((mut egui, _canvas)) = self.screen.take() {
            egui.destroy();
        }
    }
}

/// Shows the console until it quits or gets a signal. `after_frame` is told each frame's time.
pub fn run(console: &mut Console, after_frame: impl FnMut(&mut Console, Duration)) -> Result<()> {
    let events = EventLoop::with_user_event().build().map_err(|cause| {
        // winit puts the place in its own source before the cause.
        let cause = cause.to_string();
        Error::new(format!(
            "cannot open a window: {}",
            cause.split_once(": ").map_or(&*cause, |(_, reason)| reason)
        ))
        .note("the console needs an X11 display, or XWayland, named by DISPLAY")
    })?;
    let mut app = App {
        console,
        after_frame,
        proxy: events.create_proxy(),
        screen: None,
        modifiers: ModifiersState::empty(),
        next_tick: Instant::now(),
        is_hidden: false,
        title: String::new(),
        signalled: vehicle_ground::cli::catch_signals()?,
        outcome: Ok(()),
    };
    events.run_app(&mut app).context("the window has failed").and(app.outcome)
}
