//! The data types that CAM and DENM share (ETSI TS 102 894-2 V1.3.1).

use rasn::prelude::*;

use super::asn::{Bits, Int, Limited, List};
use super::names;
use crate::protocols::geonet::TRAFFIC;
use crate::spec::{FieldSpec, flag};

fields! { Often in TRAFFIC;
    LATITUDE = int(31, "its.latitude", "Latitude, in 0.1 microdegrees; 900000001 is unknown");
    LONGITUDE = int(32, "its.longitude", "Longitude, in 0.1 microdegrees; 1800000001 is unknown");
    ELLIPSE = marker("its.positionConfidenceEllipse_element", "How sure the position is");
    SEMI_MAJOR = uint(12, "its.semiMajorConfidence", "Half the long axis of that ellipse, in cm");
    SEMI_MINOR = uint(12, "its.semiMinorConfidence", "Half its short axis, in cm");
    ORIENTATION = uint(12, "its.semiMajorOrientation", "Direction of its long axis, in 0.1 degrees");
    ALTITUDE = marker("its.altitude_element", "An altitude");
    ALTITUDE_VALUE = int(21, "its.altitudeValue", "Altitude, in cm; 800001 is unknown");
    ALTITUDE_CONFIDENCE = uint(4, "its.altitudeConfidence", "How sure it is; 15 is unknown");
    POSITION = marker("its.ReferencePosition_element", "A position in a path");
    DELTA_LATITUDE = int(19, "its.deltaLatitude", "Step in latitude, in 0.1 microdegrees");
    DELTA_LONGITUDE = int(19, "its.deltaLongitude", "Step in longitude, in 0.1 microdegrees");
    DELTA_ALTITUDE = int(15, "its.deltaAltitude", "Step in altitude, in cm");
    PATH_HISTORY = uint(6, "its.PathHistory", "Number of points in a trace").derived();
    PATH_POINT = marker("its.PathPoint_element", "A point of a path");
    PATH_POSITION = marker("its.pathPosition_element", "Where that point is");
    PATH_TIME = uint(16, "its.pathDeltaTime", "Time to the point before, in 10 ms");
    CAUSE = uint(8, "its.causeCode", "Cause of an event").names(names::CAUSES).always();
    SUB_CAUSE = uint(8, "its.subCauseCode", "Its kind within that cause; 0 is unknown");
    HEADING = uint(12, "its.headingValue", "Heading, in 0.1 degrees from north; 3601 is unknown");
    HEADING_CONFIDENCE = uint(7, "its.headingConfidence", "How sure it is, in 0.1 degrees");
    SPEED = uint(14, "its.speedValue", "Speed, in cm/s; 16383 is unknown");
    SPEED_CONFIDENCE = uint(7, "its.speedConfidence", "How sure it is, in cm/s");
    INNER_SHOULDER = uint(2, "its.innerhardShoulderStatus", "State of the inner hard shoulder").names(names::SHOULDERS);
    OUTER_SHOULDER = uint(2, "its.outerhardShoulderStatus", "State of the outer hard shoulder").names(names::SHOULDERS);
    LANES = bytes("its.drivingLaneStatus", "The closed lanes, a bit each");
    ORIGINATOR = uint(32, "its.originatingStationID", "The station that reported the event").aliases(&["its.originatingStationId"]);
    SEQUENCE = uint(16, "its.sequenceNumber", "The number that it gave the event").always();
}

pub(super) const LIGHT_BAR_BITS: &[FieldSpec] = &[
    flag(0x80, "its.LightBarSirenInUse.lightBarActivated", "The light bar is on"),
    flag(0x40, "its.LightBarSirenInUse.sirenActivated", "The siren is on"),
];

pub(super) type Latitude = Int<-900_000_000, 900_000_001>;
pub(super) type Longitude = Int<-1_800_000_000, 1_800_000_001>;
pub(super) type Timestamp = Int<0, 4_398_046_511_103>;
pub(super) type StationType = Int<0, 255>;
pub(super) type LanePosition = Int<-1, 14>;
pub(super) type SpeedLimit = Int<1, 255>;
pub(super) type DeltaTime = Int<1, 65535, true>;
pub(super) type GoodsClass = Int<0, 19>;
pub(super) type LightBar = Bits<2>;
pub(super) type PathHistory = List<PathPoint, 0, 40>;
type DeltaAngle = Int<-131_071, 131_072>;
type Shoulder = Int<0, 2>;
type Lanes = Limited<BitString, 1, 13>;

sequences! {
    Position {
        latitude: Latitude = LATITUDE,
        longitude: Longitude = LONGITUDE,
        ellipse: Ellipse = ELLIPSE,
        altitude: Altitude = ALTITUDE,
    }
    Ellipse {
        semi_major: Int<0, 4095> = SEMI_MAJOR,
        semi_minor: Int<0, 4095> = SEMI_MINOR,
        orientation: Int<0, 3601> = ORIENTATION,
    }
    Altitude {
        value: Int<{ -100_000 }, 800_001> = ALTITUDE_VALUE,
        confidence: Int<0, 15> = ALTITUDE_CONFIDENCE,
    }
    DeltaPosition {
        latitude: DeltaAngle = DELTA_LATITUDE,
        longitude: DeltaAngle = DELTA_LONGITUDE,
        altitude: Int<{ -12_700 }, 12_800> = DELTA_ALTITUDE,
    }
    PathPoint {
        position: DeltaPosition = PATH_POSITION,
        time: Option<DeltaTime> = PATH_TIME,
    }
    #[non_exhaustive]
    Cause {
        cause: Int<0, 255> = CAUSE,
        sub_cause: Int<0, 255> = SUB_CAUSE,
    }
    Heading {
        value: Int<0, 3601> = HEADING,
        confidence: Int<1, 127> = HEADING_CONFIDENCE,
    }
    Speed {
        value: Int<0, 16383> = SPEED,
        confidence: Int<1, 127> = SPEED_CONFIDENCE,
    }
    #[non_exhaustive]
    ClosedLanes {
        inner: Option<Shoulder> = INNER_SHOULDER,
        outer: Option<Shoulder> = OUTER_SHOULDER,
        lanes: Option<Lanes> = LANES,
    }
    ActionId {
        originator: Int<0, 4_294_967_295> = ORIGINATOR,
        sequence: Int<0, 65535> = SEQUENCE,
    }
}

enumerations! {
    TrafficRule { NoPassing = 0, NotForTrucks = 1, PassRight = 2, PassLeft = 3; PassEither = 4 }
}

list_items! { PathPoint = PATH_POINT, PathHistory = PATH_HISTORY, Position = POSITION }
