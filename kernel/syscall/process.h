#pragma once

namespace sys {
int getpid();
}
