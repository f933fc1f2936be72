use super::*;

#[test]
fn what_is_written_is_read_back() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["a.pcap", "a.pcapng"] {
        let path = folder.path().join(name);
        let record = Record { number: 1, ..Record::ethernet(1_700_000_000_123_456_789, &[7; 61]) };
        let mut writer = Writer::create(&path).unwrap();
        writer.write(&record).unwrap();
        assert!(!path.exists());
        writer.finish().unwrap();
        let mut reader = Reader::open(&path).unwrap();
        assert_eq!(reader.next_record().unwrap(), Some(record));
        assert_eq!(reader.next_record().unwrap(), None);
    }
}
