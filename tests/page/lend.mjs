// lend.mjs SOCKET: keeps one Chromium for all the scenarios.
import { lendChromium } from "./chromium.mjs";

await lendChromium(process.argv[2]);
