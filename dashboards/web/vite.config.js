import { defineConfig } from "vite";

export default defineConfig({
  base: "./",
  build: {
    modulePreload: false,
    license: { fileName: "licenses.txt" },
    // The crate embeds these by name.
    rolldownOptions: { output: { entryFileNames: "app.js", assetFileNames: "app[extname]" } },
  },
  // The daemon compares Origin with Host, so the proxy must leave both alone.
  server: { proxy: { "/v1": { target: process.env.TICKRIG_URL ?? "http://127.0.0.1:7411", changeOrigin: false } } },
});
