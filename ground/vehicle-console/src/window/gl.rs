//! A window with an OpenGL context.
#![allow(unsafe_code, reason = "a graphics driver can be reached in no other way")]

use std::error::Error;
use std::num::NonZeroU32;
use std::sync::Arc;

use egui_glow::glow;
use glutin::config::ConfigTemplateBuilder;
use glutin::context::{ContextApi, ContextAttributesBuilder, PossiblyCurrentContext};
use glutin::display::{Display, DisplayApiPreference};
use glutin::prelude::*;
use glutin::surface::{Surface, SurfaceAttributesBuilder, SwapInterval, WindowSurface};
use glutin_winit::GlWindow;
use winit::event_loop::ActiveEventLoop;
use winit::raw_window_handle::HasDisplayHandle;
use winit::window::{Window, WindowAttributes};

/// The fields are dropped in this order, so the window outlives what draws on it.
pub struct Canvas {
    pub gl: Arc<glow::Context>,
    surface: Surface<WindowSurface>,
    context: PossiblyCurrentContext,
    pub window: Window,
}

impl Canvas {
    pub fn open(
        events: &ActiveEventLoop,
        wanted: WindowAttributes,
    ) -> Result<Self, Box<dyn Error>> {
        // SAFETY: The handle is the event loop's, and the canvas is dropped as that loop exits.
        let display =
            unsafe { Display::new(events.display_handle()?.as_raw(), DisplayApiPreference::Egl) }?;
        let template =
            ConfigTemplateBuilder::new().with_alpha_size(0).with_depth_size(0).with_stencil_size(0);
        // SAFETY: The template names no native window.
        let config = unsafe { display.find_configs(template.build()) }?
            .min_by_key(GlConfig::num_samples)
            .ok_or("the driver offers no pixel format")?;
        let window = glutin_winit::finalize_window(events, wanted, &config)?;
        let attributes = window.build_surface_attributes(SurfaceAttributesBuilder::new())?;
        // SAFETY: The attributes name `window`, which outlives the surface.
        let surface = unsafe { display.create_window_surface(&config, &attributes) }?;
        let create = |api| {
            let attributes = ContextAttributesBuilder::new().with_context_api(api).build(None);
            // SAFETY: The attributes name no native window.
            unsafe { display.create_context(&config, &attributes) }
        };
        let context =
            create(ContextApi::OpenGl(None)).or_else(|_| create(ContextApi::Gles(None)))?;
        let context = context.make_current(&surface)?;
        // Without this the picture may tear, and no more.
        let _ = surface.set_swap_interval(&context, SwapInterval::Wait(NonZeroU32::MIN));
        // SAFETY: The context is current, and the addresses are its own driver's.
        let gl = unsafe {
            glow::Context::from_loader_function_cstr(|name| display.get_proc_address(name))
        };
        Ok(Self { gl: Arc::new(gl), surface, context, window })
    }

    pub fn resize(&self) {
        self.window.resize_surface(&self.surface, &self.context);
    }

    pub fn present(&self) {
        // A frame that is lost is followed by another, and the keys must go on working.
        let _ = self.surface.swap_buffers(&self.context);
    }
}
