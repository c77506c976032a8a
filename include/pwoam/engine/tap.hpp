// SPDX-License-Identifier: BSD-3-Clause
// Lets the host see the OAM frames of chosen PWs.
#pragma once

#include "pwoam/engine/messages.hpp"

namespace pwoam::engine {

// Called on the engine's thread, in the packet path.
class Tap {
public:
    virtual ~Tap() = default;
    // Asked for every frame of every PW.
    virtual bool wants(Slot pw) const = 0;
    // A whole Ethernet frame, valid during the call. A received one has not been judged yet, and
    // may still be dropped.
    virtual void take(SessionId pw, bool sent, wire::Bytes frame) = 0;
};

}  // namespace pwoam::engine
