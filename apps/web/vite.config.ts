import { defineConfig } from "vite";

export default defineConfig({
  build: {
    // The content security policy allows no font from a data: URL.
    assetsInlineLimit: 0,
    chunkSizeWarningLimit: 600,
    // The libraries are bundled, so their notices have to travel with the page.
    license: { fileName: "licenses.md" },
    rolldownOptions: {
      // Libraries mark modules with "use client" for server rendering, which the page does not do.
      onLog(level, log, handle) {
        if (log.code !== "MODULE_LEVEL_DIRECTIVE") handle(level, log);
      },
    },
  },
});
