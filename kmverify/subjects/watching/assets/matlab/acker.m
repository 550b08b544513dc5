function varargout = acker(varargin)
%ACKER  The real ACKER, with each call recorded for kmverify. See KMVERIFY_RECORD.
  varargout = kmverify_record('acker', varargin, nargout);
end
