import { defineConfig } from "vite";

export default defineConfig({
  root: "playground",
  // The page works from any folder of any static host.
  base: "./",
  worker: { format: "es" },
  build: {
    outDir: "../site",
    emptyOutDir: true,
    // The page's policy allows no `data:` URL.
    assetsInlineLimit: 0,
    license: { fileName: "THIRD-PARTY.md" },
    chunkSizeWarningLimit: 2000,
  },
});
