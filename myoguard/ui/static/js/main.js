// The page holds no state of its own. Each module watches parts of the server's state, shows them,
// and sends commands. Text from the user only ever goes through `textContent`, never through HTML.

import "./frame/navigation.js";
import "./frame/notices.js";
import "./frame/status.js";
import "./frame/wearer.js";
import "./fit/band.js";
import "./fit/source.js";
import "./calibrate/capture.js";
import "./calibrate/check.js";
import "./calibrate/pictures.js";
import "./calibrate/trials.js";
import "./use/adapt.js";
import "./use/decision.js";
import "./use/gripper.js";
import "./use/model.js";
import "./use/rehearse.js";
import "./test/history.js";
import "./test/prompts.js";
import "./test/results.js";
import { listen } from "./server.js";

listen();
