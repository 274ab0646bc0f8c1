// Detects whether this browser can draw in 3D.

import { h } from "../ui/dom.js";

const IN_SOFTWARE = /swiftshader|llvmpipe|basic render/i;

/** Returns "fast" with a graphics card, "slow" without one, or "none" without WebGL. */
export function webGl() {
  const context = h("canvas").getContext("webgl");
  if (!context) return "none";
  const names = context.getExtension("WEBGL_debug_renderer_info");
  const renderer = context.getParameter(names?.UNMASKED_RENDERER_WEBGL ?? context.RENDERER);
  context.getExtension("WEBGL_lose_context")?.loseContext();
  return IN_SOFTWARE.test(renderer) ? "slow" : "fast";
}
