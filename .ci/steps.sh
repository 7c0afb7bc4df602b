# What `.ci/run` and `.ci/soak` share. It is sourced from the root of the checkout.

# Each crate is compiled once and never debugged, so these would only cost time.
export CARGO_INCREMENTAL=0 CARGO_PROFILE_DEV_DEBUG=false
target=$(realpath --canonicalize-missing "${CARGO_TARGET_DIR:-target}")
tools=$target/tools
export PATH=$PATH:$tools/bin
cores=$(nproc)
work=$(mktemp -d)
background=

finish() {
  [[ -z $background ]] || kill -- "-$background" 2>/dev/null || true
  if [[ -f $work/durations ]]; then
    printf '\n==> Steps that passed, some side by side, in %d s\n' "$SECONDS"
    cat "$work/durations"
  fi
  rm -rf "$work"
}
trap finish EXIT

has() { command -v "$1" >/dev/null; }

step() {
  local started=$SECONDS
  printf '\n==> %s\n' "$*"
  "$@"
  printf '%5d s  %s\n' $((SECONDS - started)) "$*" | tee -a "$work/durations"
}

# Runs one command beside the steps that follow, in a process group that `finish` can stop.
start_background() {
  set -m
  "$@" </dev/null >"$work/background.log" 2>&1 &
  background=$!
  set +m
}

# Prints that command's output, and fails if it failed.
await_background() {
  local status=0
  wait "$background" || status=$?
  background=
  cat "$work/background.log"
  return "$status"
}

# Most tests spend much of their time waiting for a poll or a retry.
export RUST_TEST_THREADS=${RUST_TEST_THREADS:-$((cores * 3))}
export INSTA_UPDATE=no
