// ESLint's recommended rules. The tests import what they use of Node, so there are no globals to declare.
import js from "@eslint/js";

export default [js.configs.recommended];
