#!/usr/bin/env node
import { createProgram } from "./program.js";
import { exitAfter } from "./terminal/exit.js";

await exitAfter(() => createProgram().parseAsync());
